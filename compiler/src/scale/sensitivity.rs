//! Measures how far noise at each node moves the results.
//!
//! Independent noise on a tensor reaches a result element with the squared length of that
//! element's gradient, and one backward pass gives that for every node at once.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::gradients::{Tape, sum_of_squares};
use crate::ir::{Network, NodeId};

/// The work, as [`Network::work`] counts it, of all backward passes together.
const WORK: f64 = 6e9;
/// The fewest and the most samples.
const SAMPLES: (usize, usize) = (2, 24);
/// The fewest and the most backward passes for one result on one sample.
const PROBES: (usize, usize) = (2, 12);
/// The loudest one in this many samples is left out: a plan is not made for the rarest inputs.
const RAREST: usize = 50;
/// A random probe gives the mean gain of the elements. The worst is taken to be this much more.
const WORST_OVER_MEAN: f64 = 2.0;
/// The predicted error allows for noise that is rare. An input as steep as the worst sample is
/// rare too, and the two seldom meet, so only this share of that sample's gain counts.
const WORST_SHARE: f64 = 0.4;

/// What reaches the worst result element from one node, as a share of that element's variance.
#[derive(Clone, Copy, Default)]
pub struct Response {
    /// From noise of variance 1 on every element.
    pub gain: f64,
    /// From the node's own rounding.
    pub rounding: f64,
    /// For a series, its mean squared slope.
    pub slope_square: f64,
}

/// The positions of the samples to differentiate at, given all positions from loud to quiet.
/// Half are loud ones, where gradients are steepest; the others span the rest.
pub fn pick(network: &Network, by_loudness: &[usize]) -> Vec<usize> {
    let usual = &by_loudness[by_loudness.len() / RAREST..];
    let count = (passes(network) / PROBES.1).clamp(SAMPLES.0, SAMPLES.1).min(usual.len());
    let (loud, rest) = usual.split_at(count.div_ceil(2));
    let others = (0..count / 2).map(|at| rest[(2 * at + 1) * rest.len() / (count / 2 * 2)]);
    loud.iter().copied().chain(others).collect()
}

/// Each node's response on these inputs. `deviations` has one entry for each element of
/// each result, and `roundings` one variance for each channel of each node.
pub fn measure(
    network: &Network,
    inputs: &[Vec<f32>],
    deviations: &[Vec<f64>],
    roundings: &[Vec<f64>],
) -> Vec<Response> {
    let probes = (passes(network) / inputs.len() / deviations.len()).clamp(PROBES.0, PROBES.1);
    let on_sample = |(sample, input): (usize, &Vec<f32>)| {
        let tape = Tape::record(network, input);
        let start = |id| Response { slope_square: tape.slope_square(id), ..Response::default() };
        let mut worst: Vec<_> = network.ids().map(start).collect();
        for (&result, deviations) in network.results.iter().zip(deviations) {
            for weights in weightings(deviations, probes, sample) {
                tape.backward(result, weights, |id, gradient| {
                    let found = respond(network, id, gradient, &roundings[id.index()]);
                    worst[id.index()] = worst[id.index()].max(found);
                });
            }
        }
        worst
    };
    let samples: Vec<_> = inputs.par_iter().enumerate().map(on_sample).collect();
    let of_node = |node: usize| {
        let figure = |of: fn(&Response) -> f64| {
            over_samples(samples.iter().map(|responses| of(&responses[node])))
        };
        Response {
            gain: figure(|response| response.gain),
            rounding: figure(|response| response.rounding),
            slope_square: figure(|response| response.slope_square),
        }
    };
    (0..network.node_count()).map(of_node).collect()
}

/// The mean, or [`WORST_SHARE`] of the worst if that is more.
fn over_samples(values: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    let (count, worst) = (values.len() as f64, values.clone().fold(0.0, f64::max));
    (values.sum::<f64>() / count).max(WORST_SHARE * worst)
}

fn passes(network: &Network) -> usize {
    (WORK / network.work()) as usize
}

fn respond(network: &Network, id: NodeId, gradient: &[f32], roundings: &[f64]) -> Response {
    let mut response = Response::default();
    for (plane, variance) in gradient.chunks(network[id].shape.plane()).zip(roundings) {
        let gain = sum_of_squares(plane);
        response.gain += gain;
        response.rounding += gain * variance;
    }
    response
}

/// The weights of each backward pass. Where the elements are too many for a pass each, those that
/// vary least get one, as they are likely the worst, and one more pass takes all with random signs.
fn weightings(deviations: &[f64], probes: usize, sample: usize) -> Vec<Vec<f32>> {
    let count = deviations.len();
    let alone = |element: usize| {
        let mut weights = vec![0.0; count];
        weights[element] = deviations[element].recip() as f32;
        weights
    };
    if count <= probes {
        return (0..count).map(alone).collect();
    }
    let mut stillest: Vec<usize> = (0..count).collect();
    stillest.sort_by(|&a, &b| deviations[a].total_cmp(&deviations[b]));
    let mut rng = ChaCha8Rng::seed_from_u64(sample as u64);
    let size = (WORST_OVER_MEAN / count as f64).sqrt();
    let signed = |deviation: &f64| (if rng.random() { size } else { -size } / deviation) as f32;
    let together = deviations.iter().map(signed).collect();
    stillest[..probes - 1].iter().copied().map(alone).chain([together]).collect()
}

impl Response {
    /// A gradient that overflowed single precision counts as this.
    const OVERFLOWED: f64 = 1e80;

    fn max(self, other: Self) -> Self {
        // `min` turns NaN into the cap, too.
        let worse = |a: f64, b: f64| a.min(Self::OVERFLOWED).max(b.min(Self::OVERFLOWED));
        Self {
            gain: worse(self.gain, other.gain),
            rounding: worse(self.rounding, other.rounding),
            slope_square: worse(self.slope_square, other.slope_square),
        }
    }
}
