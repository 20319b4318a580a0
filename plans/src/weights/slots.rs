//! Works out the slots of a plaintext from its recipe.

use hyphen_kernels::device::Coefficients;

use super::taps::Taps;
use super::{LinearMap, PlaintextId, Recipe, Spread, Weights};
use crate::tensor::Locator;

/// log2 of the encoder's shortest period. A plaintext of a shorter one is encoded at this.
pub const LEAST_LOG_PERIOD: u8 = (Coefficients::MIN_DEGREE / 2).ilog2() as u8;

impl Weights {
    /// log2 of the degree of a plaintext's ring.
    pub fn log_n(&self, plaintext: PlaintextId) -> u8 {
        match self.recipe(plaintext) {
            Recipe::Diagonal { spread, .. } | Recipe::DiagonalPair { spread, .. } => {
                self.spreads[spread as usize].from.log_n()
            }
            Recipe::Constant { constant, .. } => self.constants[constant as usize].1.log_n(),
            Recipe::Rotated { original, .. } => self.log_n(original),
        }
    }

    /// log2 of the period with which a plaintext's slots repeat.
    pub fn log_period(&self, plaintext: PlaintextId) -> u8 {
        match self.recipe(plaintext) {
            Recipe::Diagonal { spread, .. } | Recipe::DiagonalPair { spread, .. } => {
                self.spreads[spread as usize].log_period()
            }
            Recipe::Constant { constant, .. } => {
                self.constants[constant as usize].1.log_plaintext_period()
            }
            Recipe::Rotated { original, .. } => self.log_period(original),
        }
    }

    /// Whether a plaintext has imaginary parts, which double its size.
    pub fn is_complex(&self, plaintext: PlaintextId) -> bool {
        matches!(self.recipe(plaintext), Recipe::DiagonalPair { .. })
    }

    /// The real parts of one period of a plaintext's slots.
    pub fn slots(&self, plaintext: PlaintextId) -> Vec<f64> {
        let period = 1 << self.log_period(plaintext);
        match self.recipe(plaintext) {
            Recipe::Diagonal { spread, source, target, baby, giant } => {
                self.spreads[spread as usize].diagonal(source, target, baby, giant, 1.0)
            }
            Recipe::DiagonalPair { spread, source, target, baby, giant, .. } => {
                self.spreads[spread as usize].diagonal(source, target, baby, giant, 0.5)
            }
            Recipe::Constant { constant, ciphertext } => {
                let (values, layout) = &self.constants[constant as usize];
                layout.spread(ciphertext, period, |element| f64::from(values.at(element)))
            }
            Recipe::Rotated { original, step } => {
                let mut slots = self.slots(original);
                slots.rotate_left(step as usize % period);
                slots
            }
        }
    }

    /// The imaginary parts of the same slots, if it has any.
    pub fn imaginary_slots(&self, plaintext: PlaintextId) -> Option<Vec<f64>> {
        let Recipe::DiagonalPair { spread, source, target, baby, giant, twin } =
            self.recipe(plaintext)
        else {
            return None;
        };
        Some(self.spreads[spread as usize].diagonal(source, target, baby + twin, giant, -0.5))
    }

    fn recipe(&self, plaintext: PlaintextId) -> Recipe {
        self.plaintexts[plaintext.0 as usize].recipe
    }
}

impl Spread {
    fn log_period(&self) -> u8 {
        let pinned = (u32::BITS - self.pinned.leading_zeros()) as u8;
        self.from.log_plaintext_period().max(self.to.log_plaintext_period()).max(pinned)
    }

    /// The bits of the slot index on which a weight's source and target agree. No weight joins
    /// two samples.
    pub(super) fn agreeing(&self) -> usize {
        self.pinned as usize | self.from.sample_bits().mask()
    }

    /// One period of a [`Recipe::Diagonal`], times `factor`.
    fn diagonal(&self, source: u32, target: u32, baby: u32, giant: u32, factor: f64) -> Vec<f64> {
        let (period, last) = (1 << self.log_period(), self.from.slots() - 1);
        let locators = [&self.from.locator(source), &self.to.locator(target)];
        let ends = |slot: usize| {
            [slot + baby as usize, slot.wrapping_sub(giant as usize)].map(|end| end & last)
        };
        let scaled = |weight: f32| factor * f64::from(weight);
        let Some(mut taps) = Taps::new(self, locators) else {
            let pinned = self.agreeing();
            let joined = |&[read, written]: &[usize; 2]| (read ^ written) & pinned == 0;
            let pairs = (0..period).map(|slot| Some(ends(slot)).filter(joined));
            let weights = pairs.map(|pair| self.weight(locators, pair?));
            return weights.map(|weight| weight.map_or(0.0, scaled)).collect();
        };
        let mut slots = Vec::with_capacity(period);
        while slots.len() < period {
            slots.extend(taps.run(ends(slots.len())).take(period - slots.len()).map(scaled));
        }
        slots
    }

    /// The weight between two slots, if both hold an element.
    pub(super) fn weight(
        &self,
        [sources, targets]: [&Locator; 2],
        [read, written]: [usize; 2],
    ) -> Option<f32> {
        let Self { map, from, to, wraps, .. } = self;
        if let (LinearMap::Convolution(map), true) = (map, wraps) {
            let input = sources.element_or_spare_row(read)?;
            let output = targets.element_or_spare_row(written)?;
            return map.wrapped_weight(from.shape, to.shape, input, output);
        }
        let (input, output) = (sources.element(read)?, targets.element(written)?);
        Some(map.weight(from.shape, to.shape, input, output))
    }
}
