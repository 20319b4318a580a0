//! The extremes of every channel of every tensor, on each sample.

use rayon::prelude::*;

use super::error::RangeError;
use super::span::Span;
use crate::ir::{Network, NodeId, Op};

/// A sample whose peak in some tensor is this many times the upper quartile's has exploded.
const EXPLOSION: f32 = 8.0;
/// A channel's range is at least these shares of its tensor's median and largest ones.
const FLOORS: (f64, f64) = (0.6, 1.0 / 32.0);

/// What one sample did.
#[derive(Debug)]
struct Trace {
    /// Indexed by node and channel.
    spans: Vec<Vec<Span>>,
    /// Each result's flat tensor.
    results: Vec<Vec<f32>>,
}

/// A network's behaviour on the samples that did not explode.
#[derive(Debug)]
pub struct Profile {
    traces: Vec<Trace>,
    /// The positions, among the inputs, of the samples that were kept.
    pub kept: Vec<usize>,
}

impl Profile {
    /// Runs every input. Fails with the node where the first overflowed, if they all did.
    pub fn measure(network: &Network, inputs: &[Vec<f32>]) -> Result<Self, RangeError> {
        let traces: Vec<_> = inputs.par_iter().map(|input| trace(network, input)).collect();
        let peak = |spans: &Vec<Span>| {
            let is_finite = spans.iter().all(|span| span.is_finite());
            if is_finite {
                spans.iter().map(|span| span.peak()).fold(0.0, f32::max)
            } else {
                f32::NAN
            }
        };
        let peaks: Vec<Vec<f32>> =
            traces.iter().map(|sample| sample.spans.iter().map(peak).collect()).collect();
        let overflow = |sample: usize| peaks[sample].iter().position(|peak| peak.is_nan());
        let finite: Vec<_> = (0..inputs.len()).filter(|&at| overflow(at).is_none()).collect();
        if finite.is_empty() {
            let node = network[NodeId::new(overflow(0).unwrap_or(0))].name.clone();
            return Err(RangeError::Overflow { node });
        }

        // Only a polynomial amplifies without bound, and only past the first does that compound.
        let mut kept = finite.clone();
        let is_polynomial = |&id: &NodeId| match &network[id].op {
            Op::Product { .. } | Op::Chebyshev(_) => true,
            Op::Polynomial(channels) => channels.iter().any(|terms| terms.len() > 2),
            _ => false,
        };
        let start = network.ids().filter(is_polynomial).nth(1).map_or(usize::MAX, NodeId::index);
        for node in (0..network.node_count()).skip(start) {
            let mut sorted: Vec<f32> = finite.iter().map(|&at| peaks[at][node]).collect();
            sorted.sort_by(f32::total_cmp);
            let usual = sorted[sorted.len() * 3 / 4];
            let calm: Vec<_> =
                kept.iter().copied().filter(|&at| peaks[at][node] <= EXPLOSION * usual).collect();
            if usual > 0.0 && calm.len() * 2 > finite.len() {
                kept = calm;
            }
        }
        let is_kept = |(at, trace)| kept.binary_search(&at).is_ok().then_some(trace);
        Ok(Self { traces: traces.into_iter().enumerate().filter_map(is_kept).collect(), kept })
    }

    /// One channel's span on each sample.
    pub fn spans(&self, id: NodeId, channel: usize) -> impl Iterator<Item = Span> + Clone + '_ {
        self.traces.iter().map(move |sample| sample.spans[id.index()][channel])
    }

    /// One channel's least and greatest value on all the samples.
    pub fn extremes(&self, id: NodeId, channel: usize) -> [f32; 2] {
        let widen = |[low, high]: [f32; 2], span: Span| [low.min(span.low), high.max(span.high)];
        self.spans(id, channel).fold([f32::MAX, f32::MIN], widen)
    }

    /// The largest magnitude in each channel of a tensor.
    pub fn peaks(&self, id: NodeId) -> Vec<f64> {
        let peak = |channel| self.spans(id, channel).map(Span::peak).fold(0.0, f32::max);
        (0..self.traces[0].spans[id.index()].len())
            .map(|channel| f64::from(peak(channel)))
            .collect()
    }

    /// On each sample, the means of a tensor's first four powers once each channel is scaled.
    pub fn moments(&self, id: NodeId, units: &[f64]) -> Vec<[f64; 4]> {
        let on_sample = |sample: &Trace| {
            let mut means = [0.0; 4];
            for (span, unit) in sample.spans[id.index()].iter().zip(units) {
                for ((mean, moment), power) in means.iter_mut().zip(span.moments).zip(1..) {
                    *mean += moment / unit.powi(power) / units.len() as f64;
                }
            }
            means
        };
        self.traces.iter().map(on_sample).collect()
    }

    /// The mean and the deviation of each element of a result.
    pub fn element_moments(&self, result: usize) -> Vec<(f64, f64)> {
        let element =
            |at: usize| moments(self.traces.iter().map(|trace| trace.results[result][at]));
        (0..self.traces[0].results[result].len()).map(element).collect()
    }
}

/// The mean and the standard deviation.
pub fn moments<T: Into<f64>>(values: impl Iterator<Item = T> + Clone) -> (f64, f64) {
    let (values, count) = (values.clone().map(Into::<f64>::into), values.count() as f64);
    let mean = values.clone().sum::<f64>() / count;
    (mean, (values.map(|x| (x - mean).powi(2)).sum::<f64>() / count).sqrt())
}

/// Raises each channel's range towards its tensor's typical one: a channel that the samples
/// left quiet may be loud on the next input.
pub fn floored(ranges: &[f64]) -> Vec<f64> {
    floored_at(ranges, FLOORS)
}

/// Raises each range to these shares of the median and of the largest.
pub fn floored_at(ranges: &[f64], (of_median, of_largest): (f64, f64)) -> Vec<f64> {
    let mut sorted = ranges.to_vec();
    sorted.sort_by(f64::total_cmp);
    let floor = (of_median * sorted[sorted.len() / 2]).max(of_largest * sorted[sorted.len() - 1]);
    ranges.iter().map(|range| range.max(floor)).collect()
}

fn trace(network: &Network, input: &[f32]) -> Trace {
    let mut spans = Vec::with_capacity(network.node_count());
    let results = network.evaluate_with(input, |id, operands| {
        let tensor = network.apply(id, operands);
        spans.push(tensor.chunks(network[id].shape.plane()).map(Span::of).collect());
        tensor
    });
    Trace { spans, results }
}
