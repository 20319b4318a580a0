//! Turns each channel's polynomial into bare products, with affine maps around them to be folded.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::affine::Affine;
use super::{FuseError, profile};
use crate::calibrate::{Samples, Span, floored};
use crate::ir::{Network, Node, NodeId, Op};

/// `(x + b/2a)^2` hides `x` in its low bits when the shift dwarfs `x`. Up to this many times the
/// range of `x`, a shift is always harmless.
const SAFE_SHIFT: f64 = 16.0;
/// A bootstrap's noise, as a share of a tensor's peak on the samples.
const NOISE: f64 = 1.0 / 65536.0;
/// A larger shift may let that noise move the results by this share of their peak.
const TOLERANCE: f32 = 1.0 / 8192.0;
/// A linear term this far under the layer's values is lost in single precision anyway.
const NEGLIGIBLE: f64 = 1e-7;

/// Leaves no [`Op::Polynomial`]. A quadratic becomes one square where precision allows.
pub fn expand_polynomials(network: Network, samples: &Samples) -> Result<Network, FuseError> {
    let mut inputs = samples.few(&network, 16);
    let profile = profile(&network, inputs).or_else(|_| {
        inputs = samples.inputs();
        profile(&network, inputs)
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
        let mut writer = Writer { network: built, like: &network[id], powers: vec![operands[0]] };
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

fn term(terms: &[f64], power: usize) -> f64 {
    terms.get(power).copied().unwrap_or(0.0)
}

fn degree(channels: &[&[f64]]) -> usize {
    channels.iter().filter_map(|terms| terms.iter().rposition(|&c| c != 0.0)).max().unwrap_or(0)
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

/// Writes the nodes of one polynomial.
struct Writer<'a> {
    network: &'a mut Network,
    /// Gives the new nodes their name and shape.
    like: &'a Node,
    /// `x`, `x^2`, `x^4` and so on, as far as they have been needed.
    powers: Vec<NodeId>,
}

impl Writer<'_> {
    /// `a (x + h)^2 + c - a h^2`. The factor stays outside: it may be negative or next to zero.
    fn complete_square(&mut self, channels: &[&[f64]], shifts: &[f64], ranges: &[f64]) -> NodeId {
        // Shrink a far-shifted channel, or it would raise the floor under the others' ranges.
        let shrink = |(shift, range): (&f64, &f64)| {
            if shift.abs() > 4.0 * range && *range > 0.0 { 4.0 * range / shift.abs() } else { 1.0 }
        };
        let factors: Vec<f64> = shifts.iter().zip(ranges).map(shrink).collect();
        let inner = factors.iter().zip(shifts).map(|(&factor, shift)| (factor, factor * shift));
        let shifted = self.affine(self.powers[0], inner);
        let square = self.push(Op::Product { gain: 0 }, [shifted; 2]);
        let outer = channels.iter().zip(shifts).zip(&factors).map(|((terms, shift), factor)| {
            (term(terms, 2) / (factor * factor), term(terms, 0) - term(terms, 2) * shift * shift)
        });
        self.affine(square, outer)
    }

    /// `a (x^2 + 2 h x) + c`. The square and the line run side by side, in one level.
    fn square_and_line(&mut self, channels: &[&[f64]], shifts: &[f64], factors: &[f64]) -> NodeId {
        let x = self.affine(self.powers[0], factors.iter().map(|&factor| (factor, 0.0)));
        let square = self.push(Op::Product { gain: 0 }, [x; 2]);
        let line =
            self.affine(x, shifts.iter().zip(factors).map(|(h, factor)| (2.0 * h * factor, 0.0)));
        let sum = self.push(Op::Add, [square, line]);
        let outer =
            |(terms, factor): (&&[f64], &f64)| (term(terms, 2) / (factor * factor), term(terms, 0));
        self.affine(sum, channels.iter().zip(factors).map(outer))
    }

    /// `high(x) * x^m + low(x)` for the largest power of two `m`, which keeps the depth least.
    fn polynomial(&mut self, channels: &[&[f64]]) -> NodeId {
        let top = degree(channels);
        if top <= 1 {
            let pairs = channels.iter().map(|terms| (term(terms, 1), term(terms, 0)));
            return self.affine(self.powers[0], pairs);
        }
        let log = top.ilog2() as usize;
        while self.powers.len() <= log {
            let next = self.push(Op::Product { gain: 0 }, [self.powers[self.powers.len() - 1]; 2]);
            self.powers.push(next);
        }
        let (low, high): (Vec<_>, Vec<_>) =
            channels.iter().map(|terms| terms.split_at(terms.len().min(1 << log))).unzip();
        let is_low_constant = degree(&low) == 0;
        let constants = low.iter().map(|terms| if is_low_constant { term(terms, 0) } else { 0.0 });
        let upper = if degree(&high) == 0 {
            self.affine(self.powers[log], high.iter().map(|terms| term(terms, 0)).zip(constants))
        } else {
            let factor = self.polynomial(&high);
            let product = self.push(Op::Product { gain: 0 }, [factor, self.powers[log]]);
            self.affine(product, constants.map(|constant| (1.0, constant)))
        };
        if is_low_constant {
            return upper;
        }
        let lower = self.polynomial(&low);
        self.push(Op::Add, [upper, lower])
    }

    fn affine(&mut self, operand: NodeId, pairs: impl Iterator<Item = (f64, f64)>) -> NodeId {
        let node = Affine::per_channel(self.like.shape, pairs).into_node(&self.like.name);
        self.network.push(node, &[operand])
    }

    fn push(&mut self, op: Op, operands: [NodeId; 2]) -> NodeId {
        self.network
            .push(Node { name: self.like.name.clone(), shape: self.like.shape, op }, &operands)
    }
}
