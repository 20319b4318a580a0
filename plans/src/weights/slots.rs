//! Works out the slots of a plaintext from its recipe.

use super::taps::{BLOCK, Taps};
use super::{LinearMap, PlaintextId, Recipe, Spread, Weights};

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
        let Self { map, from, to, wraps, .. } = self;
        let (period, last, pinned) = (1 << self.log_period(), from.slots() - 1, self.agreeing());
        let (sources, targets) = (from.locator(source), to.locator(target));
        let weight = |slot: usize| {
            let read = (slot + baby as usize) & last;
            let written = slot.wrapping_sub(giant as usize) & last;
            if (read ^ written) & pinned != 0 {
                return None;
            }
            if let (LinearMap::Convolution(map), true) = (map, wraps) {
                let input = sources.element_or_spare_row(read)?;
                let output = targets.element_or_spare_row(written)?;
                return map.wrapped_weight(from.shape, to.shape, input, output);
            }
            let (input, output) = (sources.element(read)?, targets.element(written)?);
            Some(map.weight(from.shape, to.shape, input, output))
        };
        let taps = Taps::new(self, [&sources, &targets], period);
        let mut slots = Vec::with_capacity(period);
        while slots.len() < period {
            let first = slots.len();
            let ends =
                [first + baby as usize, first.wrapping_sub(giant as usize)].map(|at| at & last);
            let run = first
                ..period.min(
                    first + ends.map(|at| BLOCK - at % BLOCK).into_iter().fold(BLOCK, usize::min),
                );
            match taps.as_ref().and_then(|taps| taps.run(ends, run.len())) {
                Some(weights) => slots.extend(weights.map(|x| factor * f64::from(x))),
                None => slots
                    .extend(run.map(|slot| weight(slot).map_or(0.0, |x| factor * f64::from(x)))),
            }
        }
        slots
    }
}
