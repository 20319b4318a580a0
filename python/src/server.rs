//! The party that holds the weights.

use hyphen_runtime::{EvalKeys, Options, Query};
use pyo3::prelude::*;

use crate::pieces::Fetched;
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
        let options = options(memory, gpu);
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

    /// The same, with keys that `next` gives in pieces, so that they are never held twice.
    #[staticmethod]
    fn fetching(
        py: Python<'_>,
        plan: &Plan,
        next: Py<PyAny>,
        memory: Option<u64>,
        threads: Option<usize>,
        gpu: bool,
    ) -> PyResult<Self> {
        work::run(py, threads, |mut stop| {
            let (plan, keys) = (plan.0.clone(), EvalKeys::new(stop.watch(Fetched::new(next)))?);
            let server = hyphen_runtime::Server::new(plan, keys, options(memory, gpu), &mut stop)?;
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

fn options(memory: Option<u64>, gpu: bool) -> Options {
    let mut options = Options::default();
    (options.memory, options.gpu) = (memory, gpu);
    options
}

/// Refuses bytes or a file that are not evaluation keys for `plan`, from their header alone.
#[pyfunction]
pub fn check_keys(py: Python<'_>, plan: &Plan, keys: Source) -> PyResult<()> {
    work::run(py, None, |_| match &keys {
        Source::Bytes(bytes) => Ok(EvalKeys::new(&bytes[..])?.check(&plan.0)?),
        Source::File(path) => Ok(EvalKeys::open(path)?.check(&plan.0)?),
    })
}
