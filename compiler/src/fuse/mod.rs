//! Leaves linear maps, sums, products and Chebyshev series, with the fewest levels on the longest
//! path. Assumes that `approximate` has left only polynomial activations.

mod expand;
mod square;

use crate::calibrate::{RangeError, Samples};
use crate::ir::Network;
use crate::rewrite::simplify;

/// Turns each polynomial into bare products, and folds its coefficients into the layers around it.
pub fn fuse(network: Network, samples: &Samples) -> Result<Network, RangeError> {
    let network = simplify(square::expand_polynomials(network, samples)?);
    tracing::info!(
        "{} nodes, and {} levels on the longest path",
        network.node_count(),
        network.depth()
    );
    Ok(network)
}
