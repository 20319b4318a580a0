//! Keys and queries in pieces, as `hyphen.ray` sends them.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::sync::{Mutex, MutexGuard, PoisonError};

use hyphen_runtime::{Answer, FileError, Query};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::plan::Plan;
use crate::source::Source;
use crate::work;

type Pieces = hyphen_runtime::Pieces<Box<dyn Read + Send>>;

/// A query that is read a few records at a time.
#[pyclass(frozen, module = "hyphen._native")]
pub struct QueryPieces {
    pieces: Mutex<Pieces>,
    #[pyo3(get)]
    records: u64,
    #[pyo3(get)]
    record_bytes: u64,
}

#[pymethods]
impl QueryPieces {
    /// Refuses whatever does not start as a query for this plan does.
    #[new]
    fn new(py: Python<'_>, plan: &Plan, query: Source) -> PyResult<Self> {
        work::run(py, Some(1), |_| {
            let input: Box<dyn Read + Send> = match query {
                Source::Bytes(bytes) => Box::new(Cursor::new(bytes)),
                Source::File(path) => {
                    Box::new(File::open(&path).map_err(|error| FileError::new(Some(&path), error))?)
                }
            };
            let pieces = Pieces::new(Query::new(input)?, &plan.0.interface)?;
            let records = pieces.records();
            Ok(Self { pieces: pieces.into(), records: records.count, record_bytes: records.bytes })
        })
    }

    fn take(&self, py: Python<'_>, most: u64) -> PyResult<Vec<u8>> {
        work::run(py, Some(1), |stop| {
            let mut piece = Vec::new();
            self.lock().take(most, stop.watch(&mut piece))?;
            Ok(piece)
        })
    }

    fn join(&self, py: Python<'_>, answers: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
        work::run(py, Some(1), |stop| {
            let (answers, mut whole) = (answers.iter().map(|x| Answer::new(&x[..])), Vec::new());
            self.lock().join(answers.collect::<Result<_, _>>()?, stop.watch(&mut whole))?;
            Ok(whole)
        })
    }
}

impl QueryPieces {
    fn lock(&self) -> MutexGuard<'_, Pieces> {
        self.pieces.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The bytes that a Python function gives, piece by piece, until it gives none.
pub struct Fetched {
    next: Py<PyAny>,
    piece: Option<Cursor<PyBackedBytes>>,
}

impl Fetched {
    pub fn new(next: Py<PyAny>) -> Self {
        Self { next, piece: None }
    }
}

impl Read for Fetched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.piece.as_mut().map_or(Ok(0), |piece| piece.read(buffer))? {
            0 if !buffer.is_empty() => {
                let next =
                    Python::attach(|py| Ok::<_, PyErr>(self.next.bind(py).call0()?.extract()?));
                let next = next.map_err(|error| io::Error::other(error.to_string()))?;
                self.piece.insert(Cursor::new(next)).read(buffer)
            }
            read => Ok(read),
        }
    }
}
