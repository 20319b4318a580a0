//! The client of a service.

use std::ops::ControlFlow;
use std::path::PathBuf;

use hyphen_inputs::printable;
use hyphen_runtime::cli::Bar;
use hyphen_runtime::{Interface, Progress, Stage};
use hyphen_service::{Observer, Token};
use pyo3::prelude::*;

use crate::source::Source;
use crate::values::{self, Row};
use crate::work::{self, Stop};

#[pyclass(frozen, module = "hyphen._native")]
pub struct Remote(hyphen_service::Remote);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    url: String,
    keys: PathBuf,
    model: Option<String>,
    token: Option<String>,
    token_file: Option<PathBuf>,
    ca_cert: Option<PathBuf>,
    allow_insecure: bool,
    max_key_size: Option<u64>,
}

#[pymethods]
impl Remote {
    #[new]
    fn new(py: Python<'_>, settings: Settings) -> PyResult<Self> {
        let Settings { url, keys, model, ca_cert, allow_insecure, max_key_size, .. } = settings;
        work::run(py, Some(1), |_| {
            let token = match (settings.token, settings.token_file) {
                (Some(text), _) => Some(Token::new(&text)?),
                (None, Some(path)) => Token::load(&path)?.into_iter().next(),
                (None, None) => None,
            };
            Ok(Self(hyphen_service::Remote {
                url,
                keys,
                model,
                token,
                ca_cert,
                allow_insecure,
                max_key_size,
            }))
        })
    }

    /// The results, notes on the samples, and whether the parameters were insecure.
    fn query(
        &self,
        py: Python<'_>,
        sources: Vec<(String, Source)>,
        quiet: bool,
    ) -> PyResult<(Vec<Row>, Vec<String>, bool)> {
        work::run(py, None, |stop| {
            let mut notes = Vec::new();
            let mut read = |interface: &Interface| {
                let inputs;
                (inputs, notes) = values::read(interface, &sources, stop)?;
                values::check_readable(&inputs).map(|()| inputs)
            };
            let mut screen = Screen { stop, bar: (!quiet).then(Bar::default) };
            let (interface, outcomes) = self.0.query(&mut read, &mut screen)?;
            let rows = outcomes.into_iter().map(|outcome| Row::new(&interface, outcome));
            Ok((rows.collect(), notes, interface.security_bits() < 128))
        })
    }
}

/// Notes go to `sys.stderr`, which a notebook shows. The bar needs a terminal.
struct Screen<'a> {
    stop: &'a Stop,
    bar: Option<Bar>,
}

impl Progress for Screen<'_> {
    fn report(&mut self, stage: Stage, done: f64) -> ControlFlow<()> {
        self.stop.report(stage, done)?;
        self.bar.as_mut().map_or(ControlFlow::Continue(()), |bar| bar.report(stage, done))
    }
}

impl Observer for Screen<'_> {
    fn note(&mut self, text: &str) {
        let Some(bar) = &self.bar else { return };
        let line = format!("note: {}\n", printable(text));
        let write = |py: Python<'_>| {
            py.import("sys")?.getattr("stderr")?.call_method1("write", (line,)).map(drop)
        };
        _ = bar.suspend(|| Python::attach(write));
    }
}
