//! Sums fourth powers into one ciphertext, so that decryption can tell whether anything was out of
//! range: of all that is bootstrapped, and of a high Chebyshev power of each series' operand.
//!
//! Each tensor is weighted to fit its share of one fixed limit, so the sum fits the modulus at any
//! size, and the limit says nothing about the weights. Each sample of a batch has its own sum.

use std::collections::BTreeMap;

use hyphen_plans::interface::Guard;
use hyphen_plans::program::{Op, RotationKind, Value};
use hyphen_plans::tensor::{Bit, Broadcast, Layout, SampleBits, Segments, Shape};
use hyphen_plans::weights::Recipe;

use super::builder::{At, Builder};
use crate::ir::Load;
use crate::schedule::{Level, Position, Scale};

/// The level at which the guard reads, with a level for each of its two squarings.
pub const WATCH_LEVEL: Level = Level(2);
/// Low enough that a huge sum seldom wraps round to a small one, and high enough for the noise
/// of adding up every slot.
const SCALE: Scale = Scale(24);
/// The largest sum that counts as in range.
const LIMIT: f64 = 2048.0;
/// The limit leaves room for one value of 5, of which a bootstrap keeps about 11 bits.
const LARGEST_VALUE: f64 = 625.0;
/// The share of the limit that the series get, where the plan bootstraps too.
const SERIES_SHARE: f64 = 512.0;
/// How far a bootstrapped tensor's sum may pass the calibration's.
const MARGIN: f64 = 32.0;
/// How far noise may lift a sum that is known, or bounded, without any calibration.
const NOISE_MARGIN: f64 = 1.1;
/// A tensor is centred first if that shrinks its sum this many times.
const CENTRING_GAIN: f64 = 4.0;

/// With samples in the high bits, folds run from one sample into the next, and a mask must clear
/// what they leave. The squares then take a lower scale, and the fourth powers leave the mask half
/// of their prime. A masked sum cannot wrap round unseen, so its own scale may be higher.
const MASKED_SQUARES: Scale = Scale(30);
const MASKED_FOURTH_POWERS: Scale = Scale(61);
const MASKED_SCALE: Scale = Scale(34);

#[derive(Debug)]
pub struct GuardSum {
    /// The sum so far in each ring, by log2 of its degree.
    totals: BTreeMap<u8, Value>,
    /// The bits of the slot index along which some watched tensor varies.
    summed_bits: u32,
    samples: SampleBits,
    /// The share of the limit for each bootstrapped tensor, and for each series.
    bootstrap_share: f64,
    series_share: f64,
    /// The most that the sum can be while everything is in range.
    allowed: f64,
}

impl GuardSum {
    /// For a plan that bootstraps tensors of these layouts, and runs series on those.
    pub fn new(bootstrapped: &[&Layout], series: &[&Layout], samples: SampleBits) -> Self {
        let (for_bootstraps, for_series) = match (bootstrapped, series) {
            ([], _) => (0.0, LIMIT),
            (_, []) => (LIMIT - LARGEST_VALUE, 0.0),
            _ => (LIMIT - LARGEST_VALUE - SERIES_SHARE, SERIES_SHARE),
        };
        Self {
            totals: BTreeMap::new(),
            summed_bits: bootstrapped.iter().chain(series).fold(0, |all, x| all | varying_bits(x)),
            samples,
            bootstrap_share: for_bootstraps / bootstrapped.len().max(1) as f64,
            series_share: for_series / series.len().max(1) as f64,
            allowed: 0.0,
        }
    }

    /// Adds a tensor, at the working scale, that is about to be bootstrapped.
    pub fn watch(&mut self, builder: &mut Builder, values: &[Value], layout: &Layout, load: Load) {
        let elements = layout.shape.volume() as f64;
        let vacant = distinct_slots(layout) - elements;
        let expected = |origin: f64, mean: f64| {
            MARGIN * elements * mean + NOISE_MARGIN * vacant * (load.filler - origin).powi(4)
        };
        let (plain, centred) =
            (expected(0.0, load.about_zero), expected(load.origin, load.about_origin));
        let is_centred = plain > self.bootstrap_share && plain > CENTRING_GAIN * centred;
        let expected = if is_centred { centred } else { plain };
        let weight = (self.bootstrap_share / expected).min(1.0);
        for &(mut value) in values {
            if is_centred {
                let op = Op::Combine { terms: vec![(value, 1.0)], constant: -load.origin };
                let (log_n, scale) = (layout.log_n(), Scale::WORKING);
                value = builder.push(op, At::rest(Position { log_n, level: WATCH_LEVEL, scale }));
            }
            let weight = self.add_fourth_power(builder, value, layout, weight);
            self.allowed += weight * expected / values.len() as f64;
        }
    }

    /// Adds one ciphertext of a Chebyshev power of a series' operand, at [`WATCH_LEVEL`] or above.
    /// The power is within 1 inside the series' interval, and grows exponentially outside it.
    pub fn watch_series(&mut self, builder: &mut Builder, power: Value, layout: &Layout) {
        let most = NOISE_MARGIN * distinct_slots(layout);
        let weight = self.add_fourth_power(builder, power, layout, self.series_share / most);
        self.allowed += weight * most / layout.ciphertexts().len() as f64;
    }

    /// Adds up each sample's slots, so that the client learns one number for it and no more.
    pub fn finish(self, builder: &mut Builder) -> Option<(Value, Guard)> {
        let (&log_n, _) = self.totals.last_key_value()?;
        let position = self.summed(log_n);
        builder.next_phase();
        let moved =
            self.totals.iter().map(|(&from, &total)| builder.change_ring(total, from, position));
        let mut total = match moved.collect::<Vec<_>>()[..] {
            [only] => only,
            ref several => builder.sum(several, At::rest(position)),
        };
        for bit in (0..u32::BITS).filter(|bit| self.summed_bits >> bit & 1 == 1) {
            let terms = vec![(total, 0), (total, 1 << bit)];
            let op = Op::RotateSum { terms, kind: RotationKind::Other };
            total = builder.push(op, At::rest(position));
        }
        // Only a tensor of hundreds of millions of elements can outgrow its share.
        let limit = self.allowed.log2().ceil().exp2().max(LIMIT);
        if self.is_masked() {
            let total = self.mask(builder, total, log_n);
            return Some((total, Guard { log_n, scale: MASKED_SCALE.0, limit }));
        }
        Some((total, Guard { log_n, scale: SCALE.0, limit }))
    }

    fn is_masked(&self) -> bool {
        self.summed_bits.trailing_zeros() < u32::from(self.samples.start)
    }

    /// Where the fourth powers are added up.
    fn summed(&self, log_n: u8) -> Position {
        match self.is_masked() {
            true => Position { log_n, level: Level(1), scale: MASKED_FOURTH_POWERS },
            false => Position { log_n, level: Level::LOWEST, scale: SCALE },
        }
    }

    /// Keeps the first slot of each sample.
    fn mask(&self, builder: &mut Builder, total: Value, log_n: u8) -> Value {
        let first_slots = Layout {
            shape: Shape::new(1, 1, 1),
            slot_bits: vec![Bit::Empty; self.samples.start.into()],
            ciphertext_bits: Vec::new(),
            segments: Segments::default(),
        };
        let constants = &mut builder.weights.constants;
        constants.push((Broadcast::per_channel(vec![1.0]), first_slots.with_samples(self.samples)));
        let recipe = Recipe::Constant { constant: constants.len() as u32 - 1, ciphertext: 0 };
        let at = At::down_to(Position { log_n, level: Level::LOWEST, scale: MASKED_SCALE });
        let mask = builder.plaintext(recipe, at.scale - MASKED_FOURTH_POWERS);
        builder.push(Op::Products { sums: vec![vec![(total, mask)]] }, at)
    }

    /// Counts each element about `weight` times, however many copies it has, and says how often.
    /// The weight is a power of two, folded into the two products' scales.
    fn add_fourth_power(
        &mut self,
        builder: &mut Builder,
        value: Value,
        layout: &Layout,
        weight: f64,
    ) -> f64 {
        let log_copies = (self.summed_bits & !varying_bits(layout)).count_ones() as i32;
        let Scale(scale) = builder.scale_of(value);
        let squares = if self.is_masked() { MASKED_SQUARES } else { Scale::WORKING };
        let least_gain = 2 * i32::from(scale) - i32::from((squares + Scale::PRIME).0);
        let log_weight = (weight.log2().floor() as i32).saturating_sub(log_copies);
        let log_weight = log_weight.max(2 * least_gain - 1);
        let first = (log_weight + 1).div_euclid(2);

        let log_n = layout.log_n();
        let squared = Position { log_n, level: Level(1), scale: squares };
        let summed = self.summed(log_n);
        let square = Op::product(value, value, first as i8);
        let square = builder.push(square, At::down_to(squared));
        let fourth = Op::product(square, square, (log_weight - 2 * first) as i8);
        let at = if self.is_masked() { At::rest(summed) } else { At::down_to(summed) };
        let fourth = builder.push(fourth, at);
        let total = self.totals.entry(log_n);
        total
            .and_modify(|sum| *sum = builder.sum(&[*sum, fourth], At::rest(summed)))
            .or_insert(fourth);
        f64::from(log_weight + log_copies).exp2()
    }
}

/// The bits of the slot index along which one sample varies.
fn varying_bits(layout: &Layout) -> u32 {
    let bits = layout.slot_bits.iter().enumerate();
    bits.filter(|(_, bit)| !matches!(bit, Bit::Copy | Bit::Sample))
        .map(|(position, _)| 1 << position)
        .sum()
}

/// One sample's slots in all of a tensor's ciphertexts, without the copies.
fn distinct_slots(layout: &Layout) -> f64 {
    layout.ciphertexts().len() as f64 * f64::from(1 << varying_bits(layout).count_ones())
}
