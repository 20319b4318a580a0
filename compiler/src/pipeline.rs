//! The passes, in order.

#[cfg(test)]
mod tests;

use std::path::Path;

use hyphen_plans::Plan;
use tracing::info_span;

use crate::approximate::{Approximated, Signs, approximate};
use crate::balance::balance;
use crate::calibrate::{RangeError, Samples};
use crate::error::CompileError;
use crate::fuse::fuse;
use crate::ir::{Circuit, Network};
use crate::options::{MARGINS, Options, Relu};
use crate::planner::plan;
use crate::scale::scale;
use crate::{import, model};

/// The passes' spans, in order. `-v` times each, and the progress bar counts them.
pub const PASSES: &[&str] =
    &["import", "calibrate", "balance", "approximate", "fuse", "scale", "solve", "lower", "verify"];

/// Compiles an ONNX model into a verified plan. The same arguments always give the same plan.
pub fn compile(model: &Path, options: &Options) -> Result<Plan, CompileError> {
    check(options)?;
    let model = info_span!("import").in_scope(|| import::onnx(model, options.shape.as_deref()))?;
    let metadata = model::metadata(&model, options);
    let samples =
        info_span!("calibrate").in_scope(|| model::samples(&model, &metadata, options))?;
    let signs = model::signs(&model.network, &metadata);
    let mut circuit = circuit(model.network, samples, signs, options.relu)?;
    circuit.notes.extend(model::notes(&circuit.network, model.input_type, &metadata));
    plan(&circuit, metadata, options)
}

/// The passes that decide what is computed. The thread count changes nothing.
fn circuit(
    network: Network,
    samples: Samples,
    signs: Signs,
    relu: Relu,
) -> Result<Circuit, RangeError> {
    let (network, samples) = info_span!("balance").in_scope(|| balance(network, samples))?;
    let rewrite = || {
        let Approximated { network, error_bounds, notes } =
            info_span!("approximate").in_scope(|| approximate(network, &samples, signs, relu))?;
        let network = info_span!("fuse").in_scope(|| fuse(network, &samples))?;
        let mut circuit = info_span!("scale").in_scope(|| scale(&network, &samples))?;
        circuit.notes.extend(notes);
        Ok(Circuit { error_bounds, ..circuit })
    };
    rewrite().map_err(RangeError::after_rewriting)
}

fn check(options: &Options) -> Result<(), CompileError> {
    if options.margin.is_some_and(|margin| !MARGINS.contains(&margin)) {
        let rule = format!("from {} to {}", MARGINS.start(), MARGINS.end());
        return Err(CompileError::Option { option: "--margin", rule });
    }
    if options.batch == Some(0) {
        return Err(CompileError::Option { option: "--batch", rule: "at least 1".into() });
    }
    if options.max_error.is_some_and(|error| !(error.is_finite() && error > 0.0)) {
        return Err(CompileError::Option { option: "--max-error", rule: "above 0".into() });
    }
    Ok(())
}
