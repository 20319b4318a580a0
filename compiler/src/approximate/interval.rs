//! Where an approximation must hold. Just outside its interval a series explodes, so the interval
//! must cover inputs that calibration never saw; but every widening costs accuracy.

use std::collections::BTreeMap;

use crate::calibrate::{Profile, RangeError, Samples, Span, floored_at, moments};
use crate::ir::{Function, Network, NodeId, Op};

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
/// Beside a pole, an interval reaches between these many times nearer, and further, than the samples.
const POLE_ROOM: (f64, f64) = (2.0, 8.0);
/// A root's interval starts at most this share of its length below zero.
const BELOW_ROOT: f64 = 1.0 / 256.0;
/// An exponential's interval ends this far past the samples, at the most. Its series errs by a
/// share of its largest value.
const PAST_EXP: f64 = 2.5;

/// For each activation and channel, the least and greatest input to allow for.
pub type Intervals = BTreeMap<NodeId, Vec<[f64; 2]>>;

/// Fails if the samples take a function across its pole.
pub fn intervals(
    network: &Network,
    profile: &Profile,
    samples: &Samples,
) -> Result<Intervals, RangeError> {
    let mut intervals = Intervals::new();
    for id in network.ids() {
        let Op::Activation(function) = &network[id].op else { continue };
        let operand = network.operands(id)[0];
        let mut all = bounds(profile, operand, samples);
        for (channel, ends) in all.iter_mut().enumerate() {
            let [low, high] = profile.extremes(operand, channel);
            if function.has_pole() {
                if low <= 0.0 && high >= 0.0 {
                    let (node, function) = (network[id].name.clone(), function.label());
                    return Err(RangeError::Pole { node, function, low, high });
                }
                *ends = beside_pole([low.into(), high.into()], profile, samples);
            } else if function.is_root() {
                ends[0] = ends[0].max(-BELOW_ROOT * ends[1]);
            } else if *function == Function::Exp {
                ends[1] = ends[1].min(f64::from(high) + PAST_EXP * samples.margin());
            }
        }
        intervals.insert(id, all);
    }
    Ok(intervals)
}

/// Widens a range of one sign by factors, so that it keeps clear of zero. The more that the
/// samples differ, the more may other inputs.
fn beside_pole([low, high]: [f64; 2], profile: &Profile, samples: &Samples) -> [f64; 2] {
    let doubt = 1.0 + MARGIN.1 / (profile.kept.len() as f64).sqrt();
    let doubt = if samples.is_synthetic() { SYNTHETIC_MARGIN.powi(2) } else { doubt };
    let spread = (high / low).max(low / high).sqrt().clamp(POLE_ROOM.0, POLE_ROOM.1);
    // The operand is often a variance, which grows with the square of the input.
    let room = spread * doubt * samples.margin().powi(2);
    if low > 0.0 { [low / room, high * room] } else { [low * room, high / room] }
}

/// What suits a function that is defined everywhere.
fn bounds(profile: &Profile, id: NodeId, samples: &Samples) -> Vec<[f64; 2]> {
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
            let (mean, deviation) = moments(extremes.clone());
            margin * extremes.fold(least, f64::max).max(TAIL.0 * mean + TAIL.1 * deviation)
        };
        floored_at(&centres.iter().enumerate().map(extent).collect::<Vec<_>>(), floors)
    };
    let below = extents(|span, centre| centre - f64::from(span.low));
    let above = extents(|span, centre| f64::from(span.high) - centre);
    (0..peaks.len()).map(|at| [centres[at] - below[at], centres[at] + above[at]]).collect()
}

/// The same ends, moved out to hold these values with room to spare. None passes a pole.
pub fn stretched(function: &Function, [low, high]: [f64; 2], span: Span) -> [f64; 2] {
    /// The ends lie this many times as far from the middle as the values.
    const ROOM: f64 = 2.0;
    let middle = (low + high) / 2.0;
    let end = |value: f32| {
        let (value, nearest) = (f64::from(value), low.abs().min(high.abs()));
        let far = middle + ROOM * (value - middle);
        let near = (value * middle.signum()).max(nearest / ROOM) / ROOM;
        if function.has_pole() { (far * middle.signum()).max(near).copysign(middle) } else { far }
    };
    [low.min(end(span.low)), high.max(end(span.high))]
}
