//! The party that holds the weights.

use hyphen_runtime::{EvalKeys, Options, Query};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::plan::Plan;
use crate::source::Source;
use crate::work;

#[pyclass(frozen, module = "hyphen._native")]
pub struct Server {
    server: hyphen_runtime::Server,
    threads: Option<usize>,
}

#[pymethods]
impl Server {
    #[new]
    fn new(
        py: Python<'_>,
        plan: &Plan,
        keys: Source,
        memory: Option<u64>,
        threads: Option<usize>,
        gpu: bool,
    ) -> PyResult<Self> {
        let mut options = Options::default();
        (options.memory, options.gpu) = (memory, gpu);
        work::run(py, threads, |mut stop| {
            let plan = plan.0.clone();
            let server = match &keys {
                Source::Bytes(bytes) => {
                    let keys = EvalKeys::new(stop.watch(&bytes[..]))?;
                    hyphen_runtime::Server::new(plan, keys, options, &mut stop)?
                }
                Source::File(path) => {
                    hyphen_runtime::Server::new(plan, EvalKeys::open(path)?, options, &mut stop)?
                }
            };
            Ok(Self { server, threads })
        })
    }

    fn evaluate(&self, py: Python<'_>, query: Source) -> PyResult<Vec<u8>> {
        work::run(py, self.threads, |mut stop| {
            let mut answer = Vec::new();
            match &query {
                Source::Bytes(bytes) => {
                    self.server.evaluate(Query::new(&bytes[..])?, &mut answer, &mut stop)?
                }
                Source::File(path) => {
                    self.server.evaluate(Query::open(path)?, &mut answer, &mut stop)?
                }
            };
            Ok(answer)
        })
    }
}

/// Refuses bytes or a file that are not evaluation keys for `plan`, from their header alone.
#[pyfunction]
pub fn check_keys(py: Python<'_>, plan: &Plan, keys: Source) -> PyResult<()> {
    work::run(py, None, |_| match &keys {
        Source::Bytes(bytes) => Ok(EvalKeys::new(&bytes[..])?.check(&plan.0)?),
        Source::File(path) => Ok(EvalKeys::open(path)?.check(&plan.0)?),
    })
}

/// Refuses bytes that do not start as a query does.
#[pyfunction]
pub fn check_query(py: Python<'_>, query: PyBackedBytes) -> PyResult<()> {
    work::run(py, Some(1), |_| Ok(Query::new(&query[..]).map(drop)?))
}
