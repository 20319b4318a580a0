//! Decides which polynomials can be one square, without losing their input in its shift.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::expand::{Writer, degree, term};
use crate::calibrate::{Profile, RangeError, Samples, Span, floored};
use crate::ir::{Network, NodeId, Op};

/// `(x + b/2a)^2` hides `x` in its low bits when the shift dwarfs `x`. Up to this many times the
/// range of `x`, a shift is always harmless.
const SAFE_SHIFT: f64 = 16.0;
/// A bootstrap's noise, as a share of a tensor's peak on the samples.
const NOISE: f64 = 1.0 / 65536.0;
/// A larger shift may let that noise move the results by this share of their peak.
const TOLERANCE: f32 = 1.0 / 8192.0;
/// A linear term this far under the layer's values is lost in single precision anyway.
const NEGLIGIBLE: f64 = 1e-7;
/// Rough ranges do here, so they get this many times less work than a pass over all samples.
const THRIFT: usize = 16;

/// Leaves no [`Op::Polynomial`]. A quadratic becomes one square where precision allows.
pub fn expand_polynomials(network: Network, samples: &Samples) -> Result<Network, RangeError> {
    let mut inputs = samples.few(&network, THRIFT);
    let profile = Profile::measure(&network, inputs).or_else(|_| {
        inputs = samples.inputs();
        Profile::measure(&network, inputs)
    })?;
    let probe = &inputs[profile.kept[0]];
    Ok(network.rebuilt(|built, id, operands| {
        let Op::Polynomial(channels) = &network[id].op else {
            return built.push(network[id].clone(), operands);
        };
        let channels: Vec<&[f64]> =
            channels.iter().cycle().take(network[id].shape.channels).map(Vec::as_slice).collect();
        let operand = network.operands(id)[0];
        let ranges = floored(&profile.peaks(operand));
        let is_harmless = |shifts: &Vec<f64>| {
            shifts.iter().zip(&ranges).all(|(shift, range)| shift.abs() <= SAFE_SHIFT * range)
                || survives_noise(&network, operand, shifts, probe)
        };
        let mut writer = Writer::new(built, &network[id], operands[0]);
        let Some(shifts) = shifts(&channels, &ranges, &floored(&profile.peaks(id))) else {
            return writer.polynomial(&channels);
        };
        if is_harmless(&shifts) {
            return writer.complete_square(&channels, &shifts, &ranges);
        }
        let shrinkage = shrinkage(&shifts, &ranges);
        let apparent_ranges = ranges.iter().zip(&shrinkage).map(|(range, factor)| range / factor);
        if shrinkage.iter().all(|factor| factor.is_normal())
            && is_harmless(&apparent_ranges.collect())
        {
            return writer.square_and_line(&channels, &shifts, &shrinkage);
        }
        writer.polynomial(&channels)
    }))
}

/// Each channel's `b/2a`, if the polynomials are quadratics and each has one.
fn shifts(channels: &[&[f64]], inputs: &[f64], outputs: &[f64]) -> Option<Vec<f64>> {
    let shift = |((terms, input), output): ((&&[f64], &f64), &f64)| {
        let (a, b) = (term(terms, 2), term(terms, 1));
        if b == 0.0 || b.abs() * input < NEGLIGIBLE * output {
            return Some(0.0);
        }
        (a != 0.0).then(|| b / (2.0 * a))
    };
    let shifts = channels.iter().zip(inputs).zip(outputs).map(shift);
    (degree(channels) == 2).then(|| shifts.collect())?
}

/// A factor `s` for each channel, under which `(s x)^2 + 2 h s (s x)` exceeds the square of the
/// channel's range about as far as in the median channel. It costs half the bits that a shift does.
fn shrinkage(shifts: &[f64], ranges: &[f64]) -> Vec<f64> {
    let excesses: Vec<f64> =
        shifts.iter().zip(ranges).map(|(h, range)| 1.0 + 2.0 * h.abs() / range).collect();
    let mut sorted = excesses.clone();
    sorted.sort_by(f64::total_cmp);
    excesses.iter().map(|excess| (sorted[sorted.len() / 2] / excess).sqrt().min(1.0)).collect()
}

/// Whether the results bear the noise that a tensor would get once it is shifted and scaled.
/// They often do: training leaves large shifts mostly in branches that it has switched off.
fn survives_noise(network: &Network, tensor: NodeId, shifts: &[f64], input: &[f32]) -> bool {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let noisy = network.evaluate_with(input, |id, operands| {
        let mut values = network.apply(id, operands);
        let planes = values.chunks_mut(network[id].shape.plane());
        for (plane, shift) in planes.zip(shifts).filter(|_| id == tensor) {
            let noise = (NOISE * shift) as f32;
            plane.iter_mut().for_each(|x| *x += if rng.random() { noise } else { -noise });
        }
        values
    });
    network.evaluate(input).iter().zip(noisy).all(|(clean, noisy)| {
        let limit = TOLERANCE * Span::of(clean).peak();
        clean.iter().zip(noisy).all(|(clean, noisy)| (clean - noisy).abs() <= limit)
    })
}
