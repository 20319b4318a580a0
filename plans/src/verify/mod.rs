//! An independent check of everything that a plan claims.
//!
//! Plans may come from strangers. Whatever passes here can be run, counted and printed without a
//! panic, so the rest of the workspace indexes into a plan freely.

#[macro_use]
mod error;
mod interface;
mod keys;
mod program;
mod tensors;
mod weights;

pub use error::VerifyError;
use error::{At, Problem};
pub use keys::missing_key;

use crate::Plan;
use crate::interface::Interface;

impl Interface {
    /// Checks the parameters, their security, the key needs, and the input and outputs.
    pub fn verify(&self) -> Result<(), VerifyError> {
        interface::check(self)
    }

    /// log2 of the scale of each ciphertext in an answer: the tensors' in turn, then the guard's.
    #[doc(hidden)]
    pub fn answer_scales(&self) -> Vec<u8> {
        let tensors = self.tensors.iter();
        let scales =
            tensors.flat_map(|tensor| vec![tensor.scale; tensor.layout.ciphertexts().len()]);
        scales.chain(self.guard.map(|guard| guard.scale)).collect()
    }
}

impl Plan {
    /// Checks the interface and the weights, and recomputes every level, scale and key need.
    pub fn verify(&self) -> Result<(), VerifyError> {
        self.interface.verify()?;
        weights::check(&self.weights, self.interface.params.log_n)?;
        program::check(self)?;
        for (index, layer) in self.layers.iter().enumerate() {
            check_layer(layer, self.interface.params.log_n).at(format_args!("layer {index}"))?;
        }
        check_seconds(self.predicted.seconds).at("the prediction")?;
        check_self_check(self).at("the self-check")
    }
}

fn check_layer(layer: &crate::Layer, log_n: u8) -> Result<(), Problem> {
    tensors::layout(&layer.input, log_n)?;
    tensors::layout(&layer.output, log_n)?;
    check_seconds(layer.seconds)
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
