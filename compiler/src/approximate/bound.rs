//! The most that the approximations can move each result, if every error pushed the same way.

use hyphen_plans::interface::Feature;

use super::approximation::Decisions;
use super::interval::Intervals;
use crate::algebra::reach;
use crate::calibrate::{Profile, floored};
use crate::ir::{Network, NodeId, Op};

/// A factor is taken to be at most this many times its peak on the samples.
const MARGIN: f64 = 2.0;

/// A bound on each result's absolute error, for inputs that keep every value in its range.
pub fn error_bounds(
    network: &Network,
    profile: &Profile,
    intervals: &Intervals,
    decisions: &Decisions,
) -> Vec<f64> {
    let mut errors = vec![vec![0.0; network[network.input()].shape.channels]];
    for id in network.ids().skip(1) {
        let (operands, shape) = (network.operands(id), network[id].shape);
        let error = |side: usize| &errors[operands[side].index()];
        let size = |at: NodeId| -> Vec<f64> {
            floored(&profile.peaks(at)).iter().map(|peak| MARGIN * peak).collect()
        };
        let channels = 0..shape.channels;
        let own = match &network[id].op {
            Op::Linear { map, .. } => reach(map, network.operand_shape(id), shape, error(0)),
            Op::Add => channels.map(|c| error(0)[c] + error(1)[c]).collect(),
            Op::Product { gain } => {
                let (a, b) = (size(operands[0]), size(operands[1]));
                let moved = |c: usize| a[c] * error(1)[c] + (b[c] + error(1)[c]) * error(0)[c];
                channels.map(|c| moved(c) * f64::from(*gain).exp2()).collect()
            }
            Op::Polynomial(polynomials) => {
                let slope = |terms: &[f64], x: f64| -> f64 {
                    let terms = terms.iter().zip(0..).skip(1);
                    terms.map(|(c, power)| c.abs() * f64::from(power) * x.powi(power - 1)).sum()
                };
                let channels = polynomials.iter().cycle().zip(size(operands[0])).zip(error(0));
                channels.map(|((terms, size), error)| slope(terms, size + error) * error).collect()
            }
            Op::Activation(function) => channels
                .map(|c| {
                    function.largest_change(intervals[&id][c], error(0)[c])
                        + decisions[&id].worst[c]
                })
                .collect(),
            Op::Input | Op::Chebyshev(_) | Op::MaxPool(_) => {
                unreachable!(
                    "approximations are chosen after MaxPool is decomposed, and make the first series"
                )
            }
        };
        errors.push(own);
    }
    let largest = |(result, id): (usize, &NodeId)| {
        let scale = |channel| Feature::of(network.result_features(result), channel).scale;
        errors[id.index()]
            .iter()
            .enumerate()
            .map(|(at, error)| error * scale(at))
            .fold(0.0, f64::max)
    };
    network.results.iter().enumerate().map(largest).collect()
}
