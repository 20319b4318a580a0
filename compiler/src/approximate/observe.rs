//! Runs a batch of samples one node at a time, to see what reaches each activation.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::approximation::apply;
use crate::ir::{Function, Network, NodeId, Op};

/// About this many values are drawn for an activation, over all its channels.
const DRAWS: usize = 1 << 16;
/// But at least this many for each channel, if it has them.
const CHANNEL_DRAWS: usize = 256;

/// Gives `visit` each activation with values of each of its channels. It may return operations to
/// run in the activation's place, so that later layers are seen as they will really be.
pub fn observe<'a>(
    network: &'a Network,
    inputs: &[Vec<f32>],
    mut visit: impl FnMut(NodeId, &'a Function, Vec<Vec<f32>>) -> Option<Vec<Op>>,
) {
    let mut batches = vec![inputs.to_vec()];
    for id in network.ids().skip(1) {
        let (operands, shape) = (network.operands(id), network[id].shape);
        let ops = match &network[id].op {
            Op::Activation(function) => {
                visit(id, function, draw(&batches[operands[0].index()], shape.plane()))
            }
            _ => None,
        };
        let on_sample = |sample: usize| {
            let values: Vec<_> =
                operands.iter().map(|at| &batches[at.index()][sample][..]).collect();
            match &ops {
                Some(ops) => apply(ops, shape, values[0]),
                None => network.apply(id, &values),
            }
        };
        let batch = (0..inputs.len()).into_par_iter().map(on_sample).collect();
        batches.push(batch);
        for operand in operands.into_iter().filter(|&at| network.is_last_use(at, id)) {
            batches[operand.index()] = Vec::new();
        }
    }
}

/// The same number of values from each channel: all of them, or a seeded draw.
fn draw(batch: &[Vec<f32>], plane: usize) -> Vec<Vec<f32>> {
    let (channels, all) = (batch[0].len() / plane, batch.len() * plane);
    let count = (DRAWS / channels).max(CHANNEL_DRAWS).min(all);
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let place = |index: usize| if count == all { index } else { rng.random_range(0..all) };
    let mut places: Vec<usize> = (0..count).map(place).collect();
    places.sort_unstable();
    let channel = |channel: usize| {
        places.iter().map(|place| batch[place / plane][channel * plane + place % plane]).collect()
    };
    (0..channels).map(channel).collect()
}
