//! The passes, in order.

#[cfg(test)]
mod tests;

use std::path::Path;

use hyphen_inputs::Reader;
use hyphen_plans::Plan;

use crate::approximate::{Approximated, approximate};
use crate::assemble::Metadata;
use crate::calibrate::{RangeError, Samples};
use crate::error::CompileError;
use crate::fuse::fuse;
use crate::import;
use crate::ir::{Circuit, Network};
use crate::options::{MARGINS, Options};
use crate::planner::plan;
use crate::scale::scale;

/// Compiles an ONNX model into a verified plan. The same arguments always give the same plan.
pub fn compile(model: &Path, options: &Options) -> Result<Plan, CompileError> {
    check(options)?;
    let model = import::onnx(model, options.shape.as_deref())?;
    let metadata = Metadata {
        mean: options.mean.clone().or(model.mean),
        std: options.std.clone().or(model.std),
        labels: options.labels.clone().unwrap_or(model.labels),
    };
    let samples = read_samples(&model.network, &metadata, options)?;
    let circuit = circuit(model.network, &samples, options)?;
    plan(&circuit, metadata, options)
}

/// The passes that decide what is computed. The thread count changes nothing.
fn circuit(network: Network, samples: &Samples, options: &Options) -> Result<Circuit, RangeError> {
    let Approximated { network, error_bounds, notes } =
        approximate(network, samples, options.relu)?;
    let network = fuse(network, samples)?;
    let mut circuit = scale(&network, samples)?;
    circuit.notes.extend(notes);
    Ok(Circuit { error_bounds, ..circuit })
}

fn check(options: &Options) -> Result<(), CompileError> {
    if options.margin.is_some_and(|margin| !MARGINS.contains(&margin)) {
        let rule = format!("from {} to {}", MARGINS.start(), MARGINS.end());
        return Err(CompileError::Option { option: "--margin", rule });
    }
    if options.max_error.is_some_and(|error| !(error.is_finite() && error > 0.0)) {
        return Err(CompileError::Option { option: "--max-error", rule: "above 0".into() });
    }
    Ok(())
}

fn read_samples(
    network: &Network,
    metadata: &Metadata,
    options: &Options,
) -> Result<Samples, CompileError> {
    let (view, mean, std) =
        (&network.input_view, metadata.mean.as_deref(), metadata.std.as_deref());
    let fits =
        |sample: &Vec<f32>| sample.len() == view.volume() && sample.iter().all(|x| x.is_finite());
    if let Some(index) = options.samples.iter().position(|sample| !fits(sample)) {
        return Err(CompileError::Sample { index, expected: view.volume() });
    }
    let reader = Reader::new(&view.dims, &view.strides).normalize(mean, std)?;
    let mut samples = options.samples.clone();
    for sample in reader.read(&options.calibrate) {
        samples.push(sample?.values);
    }
    Ok(Samples::new(network, samples, mean, std).widened(options.margin.unwrap_or(1.0)))
}
