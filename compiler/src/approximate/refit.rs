//! Mends approximations that push one another out of range.
//!
//! Intervals come from the original network. Where terms cancel or a layer is dead, the error of
//! one approximation can be all that reaches the next, and lie far outside its interval.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::approximation::Approximation;
use super::candidates::Site;
use super::interval::{Intervals, stretched};
use super::observe::observe;
use crate::calibrate::{Samples, Span};
use crate::ir::{Network, NodeId, Op};

/// Whether over a quarter of these inputs, which the fit was made for, leave a series' interval.
pub fn is_needed(replaced: &Network, inputs: &[Vec<f32>]) -> bool {
    let leaves = |input: &&Vec<f32>| {
        let mut has_left = false;
        replaced.evaluate_with(input, |id, operands| {
            if matches!(replaced[id].op, Op::Chebyshev(_)) {
                has_left |= Span::of(operands[0]).peak() > 1.0;
            }
            replaced.apply(id, operands)
        });
        has_left
    };
    4 * inputs.par_iter().filter(leaves).count() > inputs.len()
}

/// Fits each activation again at the same degree, in turn, to the values that it will really get.
pub fn refit(
    network: &Network,
    samples: &Samples,
    intervals: &mut Intervals,
    degree: impl Fn(NodeId) -> usize,
) -> BTreeMap<NodeId, Approximation> {
    let mut fitted = BTreeMap::new();
    observe(network, samples.batch(network), |id, function, values| {
        let bounds = intervals.get_mut(&id).expect("every activation has its intervals");
        for (ends, values) in bounds.iter_mut().zip(&values) {
            *ends = stretched(function, *ends, Span::of(values));
        }
        let site = Site { function, bounds: bounds.clone(), values, margin: samples.margin() };
        let series = site.series().into_iter().find(|series| series.degree == degree(id));
        let approximation = series.unwrap_or_else(|| site.quadratic());
        let ops = approximation.ops.clone();
        fitted.insert(id, approximation);
        Some(ops)
    });
    fitted
}
