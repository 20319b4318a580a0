//! Inputs on their way in, and results on their way out.

use hyphen_inputs::{InputError, Sample, printable};
use hyphen_runtime::{Input, Intake, Interface, Outcome};
use pyo3::prelude::*;

use crate::source::Source;
use crate::work::{Failure, Stop};

/// One result, as a dictionary for Python's `Result`.
#[derive(IntoPyObject)]
pub struct Row {
    name: String,
    error: Option<String>,
    outputs: Vec<(String, Vec<f32>)>,
    top: usize,
    label: Option<String>,
}

/// Reads named `.npy` bytes, files and folders. One that is unusable keeps its place as a refusal,
/// except for an array that does not fit the model at all, which is the caller's mistake.
/// It also gives notes on what was done to the samples, such as resizing.
pub fn read(
    interface: &Interface,
    sources: &[(String, Source)],
    stop: &Stop,
) -> Result<(Vec<Input>, Vec<String>), Failure> {
    let (mut inputs, mut notes) = (Vec::new(), Vec::new());
    let mut intake = Intake::new(interface, |note| notes.push(note));
    let reader = intake.reader(None, None)?;
    for (name, source) in sources {
        let samples: Box<dyn Iterator<Item = Result<Sample, InputError>>> = match source {
            Source::Bytes(bytes) => Box::new(reader.read_bytes(name, bytes.to_vec())),
            Source::File(path) => Box::new(reader.read(std::slice::from_ref(path))),
        };
        for sample in samples {
            stop.check()?;
            inputs.push(match sample {
                Err(error) if error.name == *name && matches!(source, Source::Bytes(_)) => {
                    return Err(error.into());
                }
                sample => intake.take(sample),
            });
        }
    }
    Ok((inputs, notes))
}

/// Refuses inputs of which none could be read. Their range is the server's choice, and so must
/// not decide whether a query is made.
pub fn check_readable(inputs: &[Input]) -> Result<(), Failure> {
    let mut lines = vec!["there is nothing to encrypt".to_owned()];
    for Input { name, values, .. } in inputs {
        let Err(reason) = values else { return Ok(()) };
        lines.push(printable(&format!("{name}: {reason}")).into());
    }
    Err(lines.join("\n").into())
}

impl Row {
    pub fn new(interface: &Interface, Outcome { name, result, .. }: Outcome) -> Self {
        let mut row = Self { name, error: None, outputs: Vec::new(), top: 0, label: None };
        match result {
            Ok(prediction) => {
                row.top = prediction.top;
                row.label = prediction.label(interface).map(str::to_owned);
                let names = interface.output_names().map(str::to_owned);
                row.outputs = names.zip(prediction.outputs).collect();
            }
            Err(rejection) => row.error = Some(printable(&rejection.to_string()).to_string()),
        }
        row
    }
}
