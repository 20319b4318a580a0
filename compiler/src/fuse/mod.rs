//! Turns an imported network into a circuit of linear maps, sums, products and Chebyshev series,
//! with the fewest levels on its longest path and every tensor scaled into -1..1.

mod affine;
mod fold;
mod lower;
mod scale;
mod square;
mod stand_in;
mod units;

#[cfg(test)]
mod tests;

use fold::fold;
use stand_in::Replaced;

use crate::calibrate::{Profile, Samples};
use crate::ir::{Circuit, Network, Op};

/// What stands in for ReLU and the other functions that are not polynomials.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Relu {
    /// Squares where they keep the answers, and polynomials elsewhere.
    #[default]
    Auto,
    /// A fused square everywhere: the fastest, but rarely accurate without retraining.
    Aespa,
    /// Polynomials of the degree that each layer needs.
    Approx,
}

/// Why a network has no circuit.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FuseError {
    /// No sample gives finite values.
    #[error(
        "the model overflows at node {node:?} on every calibration sample, even in the clear\n\
         help: check its weights, and pass --calibrate with inputs scaled as they were in training"
    )]
    Overflow {
        /// The name of the first node whose values are not finite.
        node: String,
    },
}

/// Runs every pass. The same arguments give the same circuit, whatever the thread count.
pub fn circuit(network: &Network, samples: &Samples, relu: Relu) -> Result<Circuit, FuseError> {
    let network = fold(network.clone());
    let network = fold(lower::lower(network));
    let Replaced { network, error_bounds, notes } = stand_in::replace(network, samples, relu)?;
    let network = fold(square::expand_polynomials(network, samples)?);
    let mut circuit = scale::scale(&network, samples)?;
    circuit.notes.extend(notes);
    Ok(Circuit { error_bounds, ..circuit })
}

/// The levels that an operation takes. For those that a later pass replaces, a typical figure.
fn levels(op: &Op) -> u32 {
    match op {
        Op::Input | Op::Add => 0,
        Op::Linear { .. } | Op::Product { .. } | Op::Polynomial(_) => 1,
        Op::Chebyshev(series) => series.len().next_power_of_two().ilog2(),
        Op::Activation(_) => 6,
        Op::MaxPool(_) => 14,
    }
}

fn profile(network: &Network, inputs: &[Vec<f32>]) -> Result<Profile, FuseError> {
    Profile::measure(network, inputs)
        .map_err(|id| FuseError::Overflow { node: network[id].name.clone() })
}
