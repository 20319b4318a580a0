//! Brings every tensor into -1..1 by folding its units into the weights around it.
//!
//! - `units` decides, and `apply` rewrites the network.
//! - `analysis` tells the planner what noise would do. It takes each node's `sensitivity` from
//!   `gradients`, against the results' `deviations`.
//! - `self_check` records an input and its results.

mod analysis;
mod apply;
mod deviations;
mod gradients;
mod self_check;
mod sensitivity;
mod units;

use crate::algebra::reach;
use crate::calibrate::{Profile, RangeError, Samples};
use crate::ir::{Circuit, Network, NodeId, Op};

/// A tensor's range is this many times its peak on the samples, for inputs that they did not cover.
const MARGIN: f64 = 2.0;
/// With fewer real samples than this, the margin is doubled.
const WELL_SAMPLED: usize = 64;

/// Scales a network of linear nodes, sums, products of gain zero and series.
pub fn scale(network: &Network, samples: &Samples) -> Result<Circuit, RangeError> {
    let profile = Profile::measure(network, samples.inputs())?;
    let is_well_sampled = !samples.is_synthetic() && profile.kept.len() >= WELL_SAMPLED;
    let margin = samples.margin() * if is_well_sampled { MARGIN } else { 2.0 * MARGIN };
    let units = units::choose(network, &profile, margin);
    let is_lost =
        |id: &NodeId| units.channels[id.index()].iter().any(|&unit| !(unit as f32).is_finite());
    if let Some(id) = network.results.iter().copied().find(is_lost) {
        return Err(RangeError::TooWide { node: network[id].name.clone() });
    }
    let unit = |id: NodeId| units.channels[id.index()][0] as f32;

    let (scaled, sources) = apply::apply(network, &units);
    if let Some(id) = scaled.ids().find(|&id| has_lost_weights(&scaled, id)) {
        return Err(RangeError::TooWide { node: scaled[id].name.clone() });
    }
    let mut circuit = Circuit {
        input_unit: unit(network.input()),
        result_units: network.results.iter().map(|&id| unit(id)).collect(),
        notes: samples.notes().to_vec(),
        ..Circuit::new(scaled)
    };
    analysis::analyse(&mut circuit, &sources, &profile, samples);
    tracing::info!(
        "{} nodes on {} samples, with a margin of {margin}; rounding alone errs by {:.1e}",
        circuit.network.node_count(),
        profile.kept.len(),
        circuit.error_floor
    );
    let (count, set_aside) = (samples.inputs().len(), samples.inputs().len() - profile.kept.len());
    if set_aside > 0 && !samples.is_synthetic() {
        circuit.exploding = set_aside as f64 / count as f64;
        circuit.notes.push(format!(
            "Set aside {set_aside} of {count} samples, whose values explode even in the clear. \
             Such inputs are reported as out of range."
        ));
    }
    self_check::record(&mut circuit, samples, &profile.kept);
    Ok(circuit)
}

fn has_lost_weights(network: &Network, id: NodeId) -> bool {
    let Op::Linear { map, .. } = &network[id].op else { return false };
    let from = network.operand_shape(id);
    reach(map, from, network[id].shape, &vec![1.0; from.channels]).iter().any(|x| !x.is_finite())
}
