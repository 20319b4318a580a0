//! Where an approximation must hold. Just outside its interval a series explodes, so the interval
//! must cover inputs that calibration never saw; but every widening costs accuracy.

use crate::calibrate::{Profile, Samples, Span, floored_at};
use crate::ir::{Function, NodeId};

/// A channel's extent is at least this many times the mean, and this many times the deviation,
/// of the samples' extremes. That widens just the channels with long tails.
const TAIL: (f64, f64) = (0.67, 6.7);
/// The least margin on extents from synthetic samples.
const SYNTHETIC_MARGIN: f64 = 2.3;
/// The margin on extents from `n` real samples is `MARGIN.0 + MARGIN.1 / sqrt(n)`.
const MARGIN: (f64, f64) = (1.3, 3.0);
/// A channel that the samples left constant still gets this share of its tensor's peak.
const MIN_EXTENT: f64 = 1e-3;
/// No interval is narrower, so that its inverse is still an ordinary weight.
const NARROWEST: f64 = 1e-9;
/// The origin is tried at this many sixteenths either side of the middle.
const ORIGINS: i32 = 12;

/// For each channel, the least and greatest input to allow for.
pub fn bounds(profile: &Profile, id: NodeId, samples: &Samples) -> Vec<[f64; 2]> {
    let (count, is_synthetic) = (profile.kept.len() as f64, samples.is_synthetic());
    let margin =
        (MARGIN.0 + MARGIN.1 / count.sqrt()).max(if is_synthetic { SYNTHETIC_MARGIN } else { 0.0 });
    let margin = margin * samples.margin();
    // The less the samples say about a channel, the more it borrows from the others.
    let floors = if is_synthetic { (1.0, 0.5) } else { (0.8, (4.0 / count).clamp(0.125, 1.0)) };
    let peaks = profile.peaks(id);
    let largest = peaks.iter().copied().fold(0.0, f64::max);
    let least = if largest > 0.0 { largest * (0.5 / (count * count)).max(MIN_EXTENT) } else { 1.0 };
    let least = least.max(NARROWEST);

    let middle = |span: Span| f64::from(span.low + span.high) / 2.0;
    let centre = |channel| profile.spans(id, channel).map(middle).sum::<f64>() / count;
    let centres: Vec<f64> = (0..peaks.len()).map(centre).collect();
    let extents = |past: fn(Span, f64) -> f64| {
        let extent = |(channel, &centre): (usize, &f64)| {
            let extremes = profile.spans(id, channel).map(|span| past(span, centre));
            let mean = extremes.clone().sum::<f64>() / count;
            let variance = extremes.clone().map(|x| (x - mean).powi(2)).sum::<f64>() / count;
            margin * extremes.fold(least, f64::max).max(TAIL.0 * mean + TAIL.1 * variance.sqrt())
        };
        floored_at(&centres.iter().enumerate().map(extent).collect::<Vec<_>>(), floors)
    };
    let below = extents(|span, centre| centre - f64::from(span.low));
    let above = extents(|span, centre| f64::from(span.high) - centre);
    (0..peaks.len()).map(|at| [centres[at] - below[at], centres[at] + above[at]]).collect()
}

/// How each channel reaches -1..1, where all share one curve: `t = x / width + origin`.
#[derive(Clone, Debug)]
pub struct Domain {
    /// Half the length of each channel's interval.
    pub widths: Vec<f64>,
    /// Where `x = 0` lands.
    pub origin: f64,
    function: Function,
}

impl Domain {
    /// The tightest domain that holds the bounds.
    pub fn new(function: &Function, bounds: &[[f64; 2]]) -> Self {
        let function = function.clone();
        // Only a homogeneous function lets each channel have its own width.
        if !function.is_homogeneous() {
            let low = bounds.iter().map(|bound| bound[0]).fold(f64::MAX, f64::min);
            let high = bounds.iter().map(|bound| bound[1]).fold(f64::MIN, f64::max);
            let width = (high - low) / 2.0;
            return Self {
                widths: vec![width; bounds.len()],
                origin: -1.0 - low / width,
                function,
            };
        }
        let widths = |origin: f64| {
            bounds.iter().map(move |[low, high]| (high / (1.0 - origin)).max(-low / (1.0 + origin)))
        };
        // A polynomial resolves detail at `t` in proportion to `1 / sqrt(1 - t^2)`.
        let blur =
            |origin: f64| widths(origin).map(|w| w * w).sum::<f64>() * (1.0 - origin * origin);
        let origins = (-ORIGINS..=ORIGINS).map(|step| f64::from(step) / 16.0);
        let origin = origins.min_by(|&a, &b| blur(a).total_cmp(&blur(b))).unwrap_or(0.0);
        Self { widths: widths(origin).collect(), origin, function }
    }

    /// Where a channel's `x` lands.
    pub fn place(&self, channel: usize, x: f32) -> f32 {
        x * self.widths[channel].recip() as f32 + self.origin as f32
    }

    /// The shared curve. Times a channel's [`height`](Self::height), it is the function.
    pub fn curve(&self, t: f64) -> f64 {
        self.function.at(0, (t - self.origin) * self.widths[0]) / self.height(0)
    }

    /// What the curve is multiplied by in one channel.
    pub fn height(&self, channel: usize) -> f64 {
        if self.has_own_heights() { self.widths[channel] } else { 1.0 }
    }

    /// Whether channels differ in height, so that an affine map follows the series anyway.
    pub fn has_own_heights(&self) -> bool {
        self.function.is_homogeneous()
    }

    /// Points of -1..1 dense enough to find an approximation's worst error, the curve's corners included.
    pub fn checkpoints(&self, count: usize) -> Vec<f32> {
        let corners = self.function.corners();
        let corners = corners.into_iter().map(|x| self.place(0, x)).filter(|t| t.abs() <= 1.0);
        let angles = (0..=count).map(|step| std::f32::consts::PI * step as f32 / count as f32);
        angles.map(f32::cos).chain(corners).collect()
    }
}
