//! A compiled plan.

use std::path::PathBuf;
use std::sync::Arc;

use hyphen_compiler::report::Report;
use hyphen_plans::memory::footprint;
use hyphen_runtime::{Outcome, Simulator};
use pyo3::prelude::*;

use crate::source::Source;
use crate::values::{self, Row};
use crate::work;

#[pyclass(frozen, module = "hyphen._native")]
pub struct Plan(pub Arc<hyphen_plans::Plan>);

#[pymethods]
impl Plan {
    #[new]
    fn new(py: Python<'_>, source: Source) -> PyResult<Self> {
        work::run(py, None, |_| {
            Ok(Self(Arc::new(match &source {
                Source::Bytes(bytes) => hyphen_plans::Plan::from_bytes(bytes)?,
                Source::File(path) => hyphen_plans::Plan::load(path)?,
            })))
        })
    }

    fn is_insecure(&self) -> bool {
        self.0.interface.allows_insecure()
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes.clone()
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        work::run(py, None, |_| Ok(self.0.save(path)?))
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        work::run(py, None, |_| Ok(self.0.to_bytes()?))
    }

    fn client_file(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        work::run(py, None, |_| Ok(self.0.interface.to_bytes()?))
    }

    fn json(&self, py: Python<'_>) -> PyResult<String> {
        self.report(py, |report| report.json())
    }

    fn table(&self, py: Python<'_>) -> PyResult<String> {
        self.report(py, |report| report.table())
    }

    fn html(&self, py: Python<'_>) -> PyResult<String> {
        self.report(py, |report| report.html())
    }

    /// The predicted peak of a run within a budget, in bytes.
    fn peak_bytes(&self, py: Python<'_>, budget: Option<u64>) -> u64 {
        py.detach(|| footprint(&self.0, budget).peak_bytes)
    }

    /// The results, and notes on the samples.
    fn simulate(
        &self,
        py: Python<'_>,
        sources: Vec<(String, Source)>,
        noise: bool,
    ) -> PyResult<(Vec<Row>, Vec<String>)> {
        work::run(py, None, |stop| {
            let (inputs, notes) = values::read(&self.0.interface, &sources, stop)?;
            let prepare = if noise { Simulator::with_noise } else { Simulator::with_memory };
            let simulator = prepare(&self.0, None)?;
            let predict = |samples: &[&[f32]]| {
                simulator.run_batch(samples).into_iter().map(|each| Ok(each?.prediction)).collect()
            };
            let mut rows = Vec::new();
            for group in inputs.chunks(rayon::current_num_threads() * self.0.interface.batch()) {
                stop.check()?;
                let outcomes = Outcome::of_each(group, predict)?.into_iter();
                rows.extend(outcomes.map(|each| Row::new(&self.0.interface, each)));
            }
            Ok((rows, notes))
        })
    }
}

impl Plan {
    fn report(&self, py: Python<'_>, format: fn(&Report) -> String) -> PyResult<String> {
        work::run(py, None, |_| Ok(format(&Report::new("plan", &self.0)?)))
    }
}
