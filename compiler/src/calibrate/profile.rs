//! The extremes of every channel of every tensor, on each sample.

use rayon::prelude::*;

use super::error::RangeError;
use crate::ir::{Network, NodeId, Op};

/// A sample whose peak in some tensor is this many times the upper quartile's has exploded.
const EXPLOSION: f32 = 8.0;
/// A channel's range is at least these shares of its tensor's median and largest ones.
const FLOORS: (f64, f64) = (0.6, 1.0 / 32.0);

/// What one sample did in one channel.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// The least value.
    pub low: f32,
    /// The greatest value.
    pub high: f32,
    /// The sum of the fourth powers, which is finite only if every value is.
    pub fourth_powers: f64,
}

impl Span {
    /// Measures one channel.
    pub fn of(values: &[f32]) -> Self {
        const LANES: usize = 8;
        let (mut low, mut high, mut sums) = ([f32::MAX; LANES], [f32::MIN; LANES], [0.0; LANES]);
        let mut record = |block: &[f32]| {
            for (((low, high), sum), &x) in low.iter_mut().zip(&mut high).zip(&mut sums).zip(block)
            {
                *low = if x < *low { x } else { *low };
                *high = if x > *high { x } else { *high };
                *sum += f64::from(x * x).powi(2);
            }
        };
        let (blocks, rest) = values.as_chunks::<LANES>();
        blocks.iter().for_each(|block| record(block));
        record(rest);
        Self {
            low: low.into_iter().fold(f32::MAX, f32::min),
            high: high.into_iter().fold(f32::MIN, f32::max),
            fourth_powers: sums.iter().sum(),
        }
    }

    /// The largest magnitude.
    pub fn peak(self) -> f32 {
        self.high.max(-self.low)
    }
}

/// A network's behaviour on the samples that did not explode.
#[derive(Debug)]
pub struct Profile {
    /// Indexed by sample, node and channel.
    spans: Vec<Vec<Vec<Span>>>,
    /// The positions, among the inputs, of the samples that were kept.
    pub kept: Vec<usize>,
}

impl Profile {
    /// Runs every input. Fails with the node where the first overflowed, if they all did.
    pub fn measure(network: &Network, inputs: &[Vec<f32>]) -> Result<Self, RangeError> {
        let spans: Vec<_> = inputs.par_iter().map(|input| trace(network, input)).collect();
        let peak = |spans: &Vec<Span>| {
            let is_finite = spans.iter().all(|span| span.fourth_powers.is_finite());
            if is_finite {
                spans.iter().map(|span| span.peak()).fold(0.0, f32::max)
            } else {
                f32::NAN
            }
        };
        let peaks: Vec<Vec<f32>> =
            spans.iter().map(|sample| sample.iter().map(peak).collect()).collect();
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
        let is_kept = |(at, spans)| kept.binary_search(&at).is_ok().then_some(spans);
        Ok(Self { spans: spans.into_iter().enumerate().filter_map(is_kept).collect(), kept })
    }

    /// One channel's span on each sample.
    pub fn spans(&self, id: NodeId, channel: usize) -> impl Iterator<Item = Span> + Clone + '_ {
        self.spans.iter().map(move |sample| sample[id.index()][channel])
    }

    /// The largest magnitude in each channel of a tensor.
    pub fn peaks(&self, id: NodeId) -> Vec<f64> {
        let peak = |channel| self.spans(id, channel).map(Span::peak).fold(0.0, f32::max);
        (0..self.spans[0][id.index()].len()).map(|channel| f64::from(peak(channel))).collect()
    }

    /// The largest sum, over samples, of a tensor's fourth powers once each channel is scaled.
    pub fn fourth_powers(&self, id: NodeId, units: &[f64]) -> f64 {
        let sum = |sample: &Vec<Vec<Span>>| -> f64 {
            let channels = sample[id.index()].iter().zip(units);
            channels.map(|(span, unit)| span.fourth_powers / unit.powi(4)).sum()
        };
        self.spans.iter().map(sum).fold(0.0, f64::max)
    }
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

fn trace(network: &Network, input: &[f32]) -> Vec<Vec<Span>> {
    let mut spans = Vec::with_capacity(network.node_count());
    network.evaluate_with(input, |id, operands| {
        let tensor = network.apply(id, operands);
        spans.push(tensor.chunks(network[id].shape.plane()).map(Span::of).collect());
        tensor
    });
    spans
}
