//! Counts the operations of each way to compute a tensor, so that pricing one is a dot product.

use hyphen_plans::memory::compact_word_bytes;
use hyphen_plans::tensor::Layout;
use hyphen_plans::weights::LEAST_LOG_PERIOD;

use super::rates::{Rates, Unit};
use crate::packing::{Bsgs, Hoisting, Method, Tally};
use crate::schedule::{Action, Level, Phase, Series};
use crate::solve::optimise::PlaintextPrice;

/// A further pair in a sum of products reads and writes as much as this many terms of a sum.
const TERMS_PER_PAIR: usize = 3;

/// Where some work runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Height {
    /// Levels above the result.
    above: u8,
    /// Whether it covers the special primes too.
    extended: bool,
}

#[derive(Clone, Copy, Debug)]
struct Plaintexts {
    height: Height,
    /// The words in one limb of each, summed.
    words: f64,
    compact_bytes: f64,
}

/// What computing one tensor takes.
#[derive(Clone, Debug, Default)]
pub struct Work {
    counts: Vec<(Height, Unit, f64)>,
    plaintexts: Vec<Plaintexts>,
    pub rotations: usize,
    /// The levels that it uses up.
    pub depth: u8,
}

impl Height {
    fn level(self, result: Level, rates: &Rates) -> Level {
        result + self.above + if self.extended { rates.spec.special } else { 0 }
    }
}

impl Work {
    fn add_at(&mut self, height: Height, unit: Unit, count: usize) {
        self.depth = self.depth.max(height.above);
        match self.counts.iter_mut().find(|known| (known.0, known.1) == (height, unit)) {
            Some(known) => known.2 += count as f64,
            None if count > 0 => self.counts.push((height, unit, count as f64)),
            None => {}
        }
    }

    fn add(&mut self, above: u8, unit: Unit, count: usize) {
        self.add_at(Height { above, extended: false }, unit, count);
    }

    /// One unit for each ciphertext.
    pub fn of_each(above: u8, unit: Unit, ciphertexts: usize) -> Self {
        let mut work = Self::default();
        work.add(above, unit, ciphertexts);
        work
    }

    pub fn of_series(series: &Series, ciphertexts: usize) -> Self {
        let mut work = Self::default();
        for sum in &series.sums {
            let finish = if sum.products.is_empty() { Unit::Rescale } else { Unit::Multiply };
            let terms = sum.terms.len() + TERMS_PER_PAIR * sum.products.len().saturating_sub(1);
            work.add(sum.above + 1, finish, ciphertexts);
            work.add(sum.above + 1, Unit::Term, terms * ciphertexts);
        }
        work
    }

    /// `weights` stands for the method's own transform of that name.
    pub fn of_linear(method: &Method, weights: Tally, phases: &[Phase]) -> Self {
        let mut work = Self::default();
        let mut ciphertexts = method.weights.from.ciphertexts().len();
        for phase in phases {
            let (transform, tally) = match (phase.action, &method.mask) {
                (Action::Upscale, _) => {
                    work.add(phase.above, Unit::Term, 2 * ciphertexts);
                    continue;
                }
                (Action::Sum(_) | Action::Copy(_), _) => {
                    work.add(phase.above, Unit::ModDown, ciphertexts);
                    work.add(phase.above, Unit::GiantStep, ciphertexts);
                    work.rotations += ciphertexts;
                    continue;
                }
                (Action::Mask, Some(mask)) => (mask, Tally::of(mask)),
                (Action::Weights | Action::Mask, _) => (&method.weights, weights),
            };
            ciphertexts = transform.to.ciphertexts().len();
            work.rotations += tally.rotations();
            work.add_rotations(tally, phase.above);
            work.add_products(transform, tally, phase);
            if phase.rescale {
                work.add(phase.above, Unit::Rescale, ciphertexts - tally.targets);
            }
        }
        work
    }

    pub fn with_bias(mut self, output: &Layout) -> Self {
        let (height, count) = (Height { above: 0, extended: false }, output.ciphertexts().len());
        let words = (count << output.log_plaintext_period().max(LEAST_LOG_PERIOD)) as f64;
        self.add_at(height, Unit::Term, 2 * count);
        self.plaintexts.push(Plaintexts { height, words, compact_bytes: 8.0 * words });
        self
    }

    fn add_rotations(&mut self, tally: Tally, above: u8) {
        let (baby, giant) = match tally.hoisting {
            Hoisting::Single => (Unit::BabyStep, Unit::GiantStep),
            Hoisting::Double { .. } => (Unit::HoistedBabyStep, Unit::HornerStep),
        };
        self.add(above, Unit::ModUp, tally.sources);
        self.add(above, baby, tally.babies);
        self.add(above, giant, tally.giants);
        self.add(above, Unit::ModDown, tally.targets);
        if tally.hoisting.imaginary().is_some() {
            self.add(above, Unit::ModUp, tally.sources);
            self.add(above, Unit::BabyStep, tally.sources);
            self.add(above, Unit::HornerStep, tally.targets);
        }
    }

    fn add_products(&mut self, transform: &Bsgs, tally: Tally, phase: &Phase) {
        let height = Height { above: phase.above, extended: tally.hoisting != Hoisting::Single };
        let (Tally { factors, sums, products, .. }, shared) = (tally, transform.shared_bits);
        // Under PRCR, each rotation of the plaintexts permutes the inputs and sums that it meets.
        let permuted = match transform.from.segments.bits {
            0 => factors + (sums >> shared),
            _ => (factors >> shared) + sums,
        };
        self.add_at(height, Unit::Factor, factors);
        self.add_at(height, Unit::Sum, sums);
        let product =
            if transform.has_short_plaintexts() { Unit::ShortProduct } else { Unit::Product };
        self.add_at(height, product, products);
        self.add_at(height, Unit::Permutation, ((1 << shared) - 1) * permuted);

        // Real slots need half the words of complex ones.
        let log_words = transform.log_plaintext_period().max(LEAST_LOG_PERIOD)
            + u8::from(tally.hoisting.imaginary().is_some());
        let words = (products.div_ceil(1 << shared) << log_words) as f64;
        let compact_bytes = words * compact_word_bytes(phase.plaintext_scale().0) as f64;
        self.plaintexts.push(Plaintexts { height, words, compact_bytes });
    }

    /// With its plaintexts expanded, for a result at `level`.
    pub fn seconds(&self, rates: &Rates, level: Level) -> f64 {
        let seconds = |&(height, unit, count): &(Height, Unit, f64)| {
            count * rates.seconds(unit, height.level(level, rates))
        };
        self.counts.iter().map(seconds).sum()
    }

    pub fn plaintext_price(&self, rates: &Rates, level: Level) -> PlaintextPrice {
        let mut price = PlaintextPrice::default();
        for Plaintexts { height, words, compact_bytes } in &self.plaintexts {
            // A plaintext with a short period is that much quicker to encode and transform.
            let whole = words / f64::from(1u32 << (rates.spec.log_n - 1));
            let level = height.level(level, rates);
            price.expanded_bytes += 8.0 * words * f64::from(level.0 + 1);
            price.compact_bytes += compact_bytes;
            price.expanding += whole * rates.seconds(Unit::Expansion, level);
            price.encoding += whole * rates.seconds(Unit::Encoding, level);
        }
        price
    }
}
