//! An independent check of everything that a plan claims.
//!
//! Plans may come from strangers. Whatever passes here can be run, counted and printed without a
//! panic, so the rest of the workspace indexes into a plan freely.

#[macro_use]
mod error;
mod interface;
mod keys;
mod operands;
mod operations;
mod program;
mod tensors;
mod transform;
mod weights;

pub use error::VerifyError;
use error::{At, Problem};
use hyphen_kernels::Ring;
pub use keys::{missing_key, missing_needed_key};

use crate::interface::Interface;
use crate::{Layer, Plan, Prediction};

impl Interface {
    /// Checks the parameters, their security, the key needs, and the input and outputs.
    pub fn verify(&self) -> Result<(), VerifyError> {
        interface::check(self)
    }
}

impl Plan {
    /// Checks the interface and the weights, and recomputes every level, scale and key need.
    pub fn verify(&self) -> Result<(), VerifyError> {
        self.interface.verify()?;
        weights::check(&self.weights, &self.interface.rings)?;
        check_storage(self).at("the storage")?;
        program::check(self)?;
        for (index, layer) in self.layers.iter().enumerate() {
            check_layer(layer, &self.interface.rings).at(format_args!("layer {index}"))?;
        }
        check_prediction(&self.predicted).at("the prediction")?;
        check_self_check(self).at("the self-check")
    }
}

fn check_layer(layer: &Layer, rings: &[Ring]) -> Result<(), Problem> {
    tensors::layout(&layer.input, rings)?;
    tensors::layout(&layer.output, rings)?;
    let share = layer.error_share;
    ensure!((0.0..=1.0).contains(&share), "{share} is not a share of the error");
    check_seconds(layer.seconds)
}

fn check_storage(plan: &Plan) -> Result<(), Problem> {
    let (found, expected) = (plan.storage.len(), plan.weights.plaintexts.len());
    ensure!(found == 0 || found == expected, "it covers {found} of {expected} plaintexts");
    Ok(())
}

fn check_prediction(predicted: &Prediction) -> Result<(), Problem> {
    for (what, share) in [("error", predicted.error), ("gap", predicted.gap)] {
        let share = share.unwrap_or_default();
        ensure!(share.is_finite() && share >= 0.0, "its {what}, {share}, is not a share");
    }
    check_seconds(predicted.seconds)
}

fn check_seconds(seconds: f64) -> Result<(), Problem> {
    ensure!((0.0..1e12).contains(&seconds), "{seconds} is not a time in seconds");
    Ok(())
}

/// A plan may have no self-check at all, but not a malformed one.
fn check_self_check(plan: &Plan) -> Result<(), Problem> {
    let (check, interface) = (&plan.self_check, &plan.interface);
    if check.input.is_empty() && check.tensors.is_empty() {
        return Ok(());
    }
    tensors::values("input values", &check.input, interface.input.view.volume())?;
    let (found, expected) = (check.tensors.len(), interface.tensors.len());
    ensure!(found == expected, "it has {found} tensors, and the answer has {expected}");
    for (values, packed) in check.tensors.iter().zip(&interface.tensors) {
        tensors::values("results", values, packed.layout.shape.volume())?;
    }
    Ok(())
}
