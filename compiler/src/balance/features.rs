//! Decides each channel's scale and offset.

use hyphen_plans::interface::Feature;

use super::extents::Extent;

/// A tensor whose size is within this factor of 1 keeps it. Products of a few such sizes and their
/// inverses fit single precision.
const ORDINARY: f64 = (1 << 20) as f64;
/// A channel gets a scale of its own if it needs this many times less than its tensor's:
/// in the input, in a result, and inside the network. A result's is higher than the input's, since
/// a class that the samples lack may score as high as any other.
const INPUT_RATIO: f64 = 8.0;
const RESULT_RATIO: f64 = 32.0;
const INNER_RATIO: f64 = 256.0;
/// An input's channel that hardly matters is widened no further than this. The weights that read
/// it grow as much, and its powers more.
const MOST_WIDENING: f64 = 4096.0;
/// A channel is centred only if it lies this many spreads from zero.
const FAR: f64 = 4.0;
/// An offset is rounded to this share of its channel's spread, since the client sees it.
const OFFSET_STEP: f64 = 0.25;

/// The scales and offsets of the input's channels, or none if it needs none.
pub fn input(extents: &[Extent], importances: &[f64]) -> Vec<Feature> {
    let observed: Vec<_> = extents.iter().map(|&x| Extent { spread: x.reach, ..x }).collect();
    let bounded = |(wide, own): (Extent, &Extent)| match own.spread > 0.0 {
        true => Extent { spread: wide.spread.min(MOST_WIDENING * own.size()), ..wide },
        false => wide,
    };
    let widened = widened(&observed, importances).into_iter().zip(&observed);
    decide(&Vec::from_iter(widened.map(bounded)), INPUT_RATIO)
}

/// The same for a result.
pub fn result(extents: &[Extent]) -> Vec<Feature> {
    // Centring a constant would leave only its rounding.
    let uncentred = |x: Extent| Extent { centre: 0.0, reach: x.size(), spread: x.size() };
    let extents = extents.iter().map(|&x| if x.reach > 0.0 { x } else { uncentred(x) });
    decide(&extents.collect::<Vec<_>>(), RESULT_RATIO)
}

/// The scales of the channels of a tensor inside the network.
pub fn inner(extents: &[Extent], importances: &[f64]) -> Vec<f64> {
    let shared = largest(extents.iter().map(|extent| extent.size()));
    let scale = |extent: Extent| scale(extent.size(), shared, INNER_RATIO);
    widened(extents, importances).into_iter().map(scale).collect()
}

/// Whether a tensor of this size needs no scale.
pub fn is_ordinary(size: f64) -> bool {
    size == 0.0 || (ORDINARY.recip()..=ORDINARY).contains(&size)
}

/// Gives each channel the widest spread at which it matters no more than the channel that matters
/// most. That costs no precision, and leaves a dead or quiet channel with its tensor's range.
fn widened(extents: &[Extent], importances: &[f64]) -> Vec<Extent> {
    let whole = largest(extents.iter().map(|extent| extent.size()));
    let most = largest(extents.iter().zip(importances).map(|(x, weight)| x.spread * weight));
    let widen = |(&extent, &importance): (&Extent, &f64)| {
        // `min` also passes over the NaN of a channel that reaches no result.
        let harmless = if most > 0.0 { (most / importance).min(whole) } else { whole };
        Extent { spread: extent.spread.max(harmless), ..extent }
    };
    extents.iter().zip(importances).map(widen).collect()
}

fn decide(extents: &[Extent], ratio: f64) -> Vec<Feature> {
    let is_far = |x: &Extent| x.spread > 0.0 && x.centre.abs() > FAR * x.spread;
    let needed = |x: &Extent| match is_far(x) {
        true => x.spread.max(x.centre.abs() * f64::from(f32::EPSILON)),
        false => x.size(),
    };
    let (whole, centred) =
        (largest(extents.iter().map(|x| x.size())), largest(extents.iter().map(needed)));
    let centres_all = centred < whole / 2.0;
    let shared = if centres_all { centred } else { whole };
    let feature = |extent: &Extent| {
        let needed = needed(extent);
        let step = power_of_two(needed * OFFSET_STEP);
        let is_centred = is_far(extent) && (centres_all || needed < shared / ratio);
        let offset = if is_centred { (extent.centre / step).round() * step } else { 0.0 };
        Feature { scale: scale(needed, shared, ratio), offset }
    };
    let features: Vec<_> = extents.iter().map(feature).collect();
    if features.iter().all(|&feature| feature == Feature::PLAIN) { Vec::new() } else { features }
}

/// The scale of a channel that needs this much, in a tensor of size `shared`.
fn scale(needed: f64, shared: f64, ratio: f64) -> f64 {
    let of_tensor = if is_ordinary(shared) { 1.0 } else { power_of_two(shared) };
    let is_own = needed > 0.0 && needed < shared / ratio;
    of_tensor * if is_own { power_of_two(needed / shared) } else { 1.0 }
}

/// Rounds up.
fn power_of_two(value: f64) -> f64 {
    value.log2().ceil().exp2()
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::max)
}
