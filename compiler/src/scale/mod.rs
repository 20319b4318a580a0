//! Brings every tensor into -1..1 by folding its units into the weights around it.

mod analysis;
mod deviations;
mod gradients;
mod self_check;
mod sensitivity;
mod units;

use units::Units;

use crate::algebra::Affine;
use crate::calibrate::{Profile, RangeError, Samples};
use crate::ir::{Circuit, Network, Node, NodeId, Op};

/// A tensor's range is this many times its peak on the samples, for inputs that they did not cover.
const MARGIN: f64 = 2.0;
/// With fewer real samples than this, the margin is doubled.
const WELL_SAMPLED: usize = 64;

/// Scales a network of linear nodes, sums, products of gain zero and series.
pub fn scale(network: &Network, samples: &Samples) -> Result<Circuit, RangeError> {
    let profile = Profile::measure(network, samples.inputs())?;
    let is_well_sampled = !samples.is_synthetic() && profile.kept.len() >= WELL_SAMPLED;
    let margin = samples.margin() * if is_well_sampled { MARGIN } else { 2.0 * MARGIN };
    let Units { channels, gains } = units::choose(network, &profile, margin);
    let units = |id: NodeId| &channels[id.index()][..];

    let mut measured = vec![(network.input(), units(network.input()).to_vec())];
    let scaled = network.rebuilt(|built, id, operands| {
        let Node { name, shape, op } = &network[id];
        let (sources, mut operands) = (network.operands(id), operands.to_vec());
        let needed = match op {
            Op::Add => Some(units(id).to_vec()),
            Op::Chebyshev(_) => Some(vec![1.0; shape.channels]),
            _ => None,
        };
        for (operand, &source) in operands.iter_mut().zip(&sources) {
            if let Some(needed) = needed.as_ref().filter(|&needed| needed != units(source)) {
                let pairs = units(source).iter().zip(needed).map(|(from, to)| (from / to, 0.0));
                *operand =
                    built.push(Affine::per_channel(*shape, pairs).into_node(name), &[*operand]);
                measured.push((source, needed.clone()));
            }
        }
        let op = match op {
            Op::Linear { map, bias } => {
                let inverses: Vec<f64> = units(id).iter().map(|unit| unit.recip()).collect();
                let affine =
                    Affine::new(map.clone(), bias.clone(), network.operand_shape(id), *shape);
                affine.scaled(units(sources[0]), &inverses).into_node(name).op
            }
            Op::Product { gain } => Op::Product { gain: gain + gains[id.index()] },
            Op::Chebyshev(series) => {
                Op::Chebyshev(series.iter().map(|c| c / units(id)[0]).collect())
            }
            other => other.clone(),
        };
        measured.push((id, units(id).to_vec()));
        built.push(Node { name: name.clone(), shape: *shape, op }, &operands)
    });

    let mut circuit = Circuit {
        input_unit: units(network.input())[0] as f32,
        result_units: network.results.iter().map(|&id| units(id)[0] as f32).collect(),
        notes: samples.notes().to_vec(),
        ..Circuit::new(scaled)
    };
    analysis::analyse(&mut circuit, &measured, &profile, samples);
    let (count, set_aside) = (samples.inputs().len(), samples.inputs().len() - profile.kept.len());
    if set_aside > 0 && !samples.is_synthetic() {
        circuit.notes.push(format!(
            "Set aside {set_aside} of {count} samples, whose values explode even in the clear. \
             Such inputs are reported as out of range."
        ));
    }
    self_check::record(&mut circuit, samples, &profile.kept);
    Ok(circuit)
}
