//! The most that the stand-ins can move each result, if every error pushed the same way.

use super::Choice;
use crate::calibrate::{Profile, floored};
use crate::fuse::affine::reach;
use crate::ir::{Function, Network, NodeId, Op};

/// A factor is taken to be at most this many times its peak on the samples.
const MARGIN: f64 = 2.0;

/// A bound on each result's absolute error, for inputs that keep every value in its range.
pub fn error_bounds(network: &Network, profile: &Profile, choice: &Choice) -> Vec<f64> {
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
            Op::Activation(function) => {
                channels.map(|c| steepest(function) * error(0)[c] + choice[&id].worst[c]).collect()
            }
            Op::Input | Op::Chebyshev(_) | Op::MaxPool(_) => {
                unreachable!(
                    "stand-ins are chosen after MaxPool is lowered, and make the first series"
                )
            }
        };
        errors.push(own);
    }
    let largest = |id: &NodeId| errors[id.index()].iter().copied().fold(0.0, f64::max);
    network.results.iter().map(largest).collect()
}

/// A Lipschitz constant.
fn steepest(function: &Function) -> f64 {
    match function {
        Function::Relu | Function::Clip { .. } | Function::Tanh => 1.0,
        Function::Leaky(slopes) => f64::from(slopes[0].abs().max(1.0)),
        Function::Sigmoid => 0.25,
        Function::Silu => 1.1,
        Function::Gelu | Function::GeluTanh => 1.13,
        Function::HardSigmoid { alpha, .. } => f64::from(alpha.abs()),
        Function::HardSwish => 1.5,
    }
}
