//! How large each channel is, and how much it varies.
//!
//! Samples cannot tell a channel that is small by its weights from one that they happened to
//! leave quiet. The weights can, so each channel gets at least the spread that they predict.

use crate::algebra::couplings;
use crate::calibrate::{Profile, Samples};
use crate::ir::{Network, NodeId, Op};

/// Fewer samples than this say too little about where a range is centred.
pub const MIN_TO_CENTRE: usize = 8;
/// Where terms cancel, a channel's spread is at least this share of theirs.
const MIN_SURVIVING: f64 = 1.0 / 2048.0;
/// One series serves all channels of a curved activation, and resolves nothing finer than this.
const MIN_CURVE_SPREAD: f64 = 1.0 / (1 << 20) as f64;
/// Anything smaller counts as zero, so that squares of sizes stay within double precision.
const VANISHING: f64 = 1e-100;

/// One channel, in the model's units.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The middle of its range, or zero if the samples cannot be trusted to show that.
    pub centre: f64,
    /// How far the samples reach from the centre.
    pub reach: f64,
    /// How far other inputs may be expected to. It is at least the rounding of its value.
    pub spread: f64,
}

impl Extent {
    /// A bound on its magnitude. Zero only if the channel is zero for every input.
    pub fn size(self) -> f64 {
        (self.centre.abs() + self.reach).max(self.spread)
    }
}

/// For each node, each channel's extent.
pub fn measure(network: &Network, profile: &Profile, samples: &Samples) -> Vec<Vec<Extent>> {
    let may_centre = !samples.is_synthetic() && profile.kept.len() >= MIN_TO_CENTRE;
    let mut extents: Vec<Vec<Extent>> = Vec::new();
    for id in network.ids() {
        let observe = |channel| observed(profile.extremes(id, channel), may_centre);
        let mut own: Vec<_> = (0..network[id].shape.channels).map(observe).collect();
        match &network[id].op {
            Op::Input => fill_input(&mut own, samples.is_rounded()),
            Op::Activation(function) if !function.is_homogeneous() => {
                let widest = own.iter().map(|x| x.reach).fold(MIN_CURVE_SPREAD, f64::max);
                own.iter_mut().for_each(|extent| extent.spread = widest);
            }
            _ => raise_to(&mut own, &predicted(network, id, &extents)),
        }
        extents.push(own);
    }
    extents
}

fn observed(extremes: [f32; 2], may_centre: bool) -> Extent {
    let [low, high] = extremes.map(f64::from);
    let centre = if may_centre { (low + high) / 2.0 } else { 0.0 };
    let reach = (high - centre).max(centre - low);
    Extent { centre, reach, spread: reach }
}

/// No feature is constant for certain, and one that was rounded on reading varies by that much.
fn fill_input(extents: &mut [Extent], is_rounded: bool) {
    for extent in extents.iter_mut().filter(|_| is_rounded) {
        extent.reach = extent.reach.max(extent.centre.abs() * f64::from(f32::EPSILON));
    }
    let least =
        |size: fn(&Extent) -> f64| extents.iter().map(size).filter(|&x| x > 0.0).reduce(f64::min);
    let least = least(|x| x.reach).or(least(|x| x.centre.abs())).unwrap_or(1.0);
    extents.iter_mut().for_each(|extent| extent.spread = extent.reach.max(least));
}

/// Each channel's spread if its terms were independent.
fn predicted(network: &Network, id: NodeId, extents: &[Vec<Extent>]) -> Vec<f64> {
    let operands = network.operands(id);
    let (first, last) =
        (&extents[operands[0].index()], &extents[operands[operands.len() - 1].index()]);
    let pairs = first.iter().zip(last);
    match &network[id].op {
        Op::Linear { map, .. } => {
            let mut variances = vec![0.0; network[id].shape.channels];
            couplings(
                map,
                network.operand_shape(id),
                network[id].shape,
                |output, input, squares| {
                    variances[output] += squares * first[input].spread.powi(2);
                },
            );
            variances.into_iter().map(f64::sqrt).collect()
        }
        Op::Add => pairs.map(|(a, b)| a.spread.hypot(b.spread)).collect(),
        Op::Product { .. } => {
            pairs.map(|(a, b)| a.spread * b.size() + b.spread * a.size()).collect()
        }
        Op::Polynomial(channels) => {
            let channels = first.iter().zip(channels.iter().cycle());
            channels.map(|(x, terms)| slope(terms, *x) * x.spread).collect()
        }
        _ => first.iter().map(|x| x.spread).collect(),
    }
}

/// A bound on a polynomial's slope within an extent.
fn slope(terms: &[f64], x: Extent) -> f64 {
    let terms = shifted(terms, x.centre).into_iter().zip(0..).skip(1);
    terms.map(|(c, power)| c.abs() * f64::from(power) * x.spread.powi(power - 1)).sum()
}

/// The coefficients of `p(x + shift)`.
pub fn shifted(terms: &[f64], shift: f64) -> Vec<f64> {
    let mut terms = terms.to_vec();
    for settled in 0..terms.len() {
        for at in (settled + 1..terms.len()).rev() {
            terms[at - 1] += shift * terms[at];
        }
    }
    terms
}

/// Only the predictions' proportions count: their size is fitted to the median channel's.
fn raise_to(extents: &mut [Extent], predicted: &[f64]) {
    let live = extents.iter().zip(predicted).filter(|(_, predicted)| **predicted > VANISHING);
    let mut shares: Vec<f64> = live.map(|(extent, predicted)| extent.reach / predicted).collect();
    shares.sort_by(f64::total_cmp);
    let share = shares.get(shares.len() / 2).map_or(0.0, |share| share.clamp(MIN_SURVIVING, 1.0));
    let widest = extents.iter().map(|x| x.centre.abs() + x.reach).fold(0.0, f64::max);
    for (extent, &predicted) in extents.iter_mut().zip(predicted) {
        // No channel that the samples moved spreads further than the widest one did. Powers of a
        // guess would otherwise compound along a residual path, until they passed any number.
        let most = if extent.reach > 0.0 { widest } else { f32::MAX.into() };
        extent.spread = extent.spread.max(extent.centre.abs() * f64::from(f32::EPSILON));
        if predicted > VANISHING {
            extent.spread = extent.spread.max((share * predicted).min(most));
        }
    }
}
