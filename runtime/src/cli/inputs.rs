//! Reads the inputs of a query, for `encrypt` and `query`.

use std::path::PathBuf;

use hyphen_inputs::printable;

use super::console::{Failure, tell};
use super::options::Pixels;
use crate::{Input, Intake, Interface};

/// It fails only if none can be read. The server chose their range, so that must decide nothing.
pub fn read_inputs(
    interface: &Interface,
    paths: &[PathBuf],
    pixels: &Pixels,
) -> Result<Vec<Input>, Failure> {
    let mut intake = Intake::new(interface, |note| tell("note", note));
    let reader = intake.reader(pixels.mean.as_deref(), pixels.std.as_deref())?;
    let inputs: Vec<Input> = reader.read(paths).map(|sample| intake.take(sample)).collect();
    if inputs.iter().any(|input| input.values.is_ok()) {
        return Ok(inputs);
    }
    for Input { name, values, .. } in inputs {
        if let Err(reason) = values {
            tell("error", printable(&format!("{name}: {reason}")));
        }
    }
    Err("there is nothing to encrypt, so no query was made".into())
}
