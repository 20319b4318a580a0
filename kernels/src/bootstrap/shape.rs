//! The shape of the circuit: its levels and its DFT factors.

use crate::BootstrapSpec;
use crate::device::KeyShape;
use crate::math::MAX_PRIMES;

/// The level at which a bootstrap takes its input.
pub const BOOTSTRAP_INPUT_LEVEL: u8 = 2;

/// The top stages of the DFT that the ModRaise keys perform.
pub(super) const FUSED_STAGES: u8 = 5;
/// The fused ModRaise cuts a polynomial into this many phases, with one key for each.
pub(super) const PHASES: usize = 1 << FUSED_STAGES;

const TO_SLOTS_DEPTH: usize = 3;
pub(super) const SINE_DEPTH: usize = 8;

/// The levels that a bootstrap needs above the one that it returns. Every ring needs the same.
pub const BOOTSTRAP_DEPTH: u8 = (TO_SLOTS_DEPTH + SINE_DEPTH) as u8;

/// The levels and key shapes from the fused ModRaise down to the result.
#[derive(Clone, Copy)]
pub(super) struct Upper {
    pub spec: BootstrapSpec,
    pub output_level: u8,
}

impl Upper {
    /// For the highest output level that `spec` allows.
    pub fn highest(spec: BootstrapSpec) -> Self {
        Self { spec, output_level: spec.output_level }
    }

    /// A ModRaise key is multiplied by small polynomials, so one digit and no special prime suffice.
    pub fn mod_raise(self) -> KeyShape {
        let level = usize::from(self.output_level) + usize::from(BOOTSTRAP_DEPTH);
        KeyShape { level, special: 0, digit: MAX_PRIMES }
    }

    /// The same as for the last factor, whose extended result it takes.
    pub fn conjugation(self) -> KeyShape {
        self.key(SINE_DEPTH + 1)
    }

    /// For the upper and the lower half of the sine.
    pub fn relinearizations(self) -> [KeyShape; 2] {
        [self.key(SINE_DEPTH), self.key(SINE_DEPTH / 2)]
    }

    /// A key this far above the output. It has as few digits as the spec's special primes allow,
    /// and no more of those primes than its digits need, whichever level is returned.
    fn key(self, height: usize) -> KeyShape {
        let limbs = usize::from(self.spec.output_level) + height + 1;
        let digits = limbs.div_ceil(self.spec.special.into());
        KeyShape::new(usize::from(self.output_level) + height, limbs.div_ceil(digits))
    }
}

/// Which way a DFT runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    ToCoefficients,
    ToSlots,
}

/// Consecutive radix-2 stages of the DFT, merged into one matrix with few diagonals.
///
/// Its diagonals lie on both sides of the main one. It is applied with all of them moved to one
/// side, so that one giant key serves, and that rotates its result. The factors to coefficients
/// rotate right, by as much in all as the factors to slots rotate left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Factor {
    pub direction: Direction,
    pub log_slots: u8,
    /// It mixes slots whose indices differ in bits `low_bit..low_bit + bits` alone.
    pub low_bit: u8,
    pub bits: u8,
    /// The level of its input, and the shape of its keys.
    pub shape: KeyShape,
}

impl Factor {
    pub fn slots(&self) -> usize {
        1 << self.log_slots
    }

    pub fn stride(&self) -> usize {
        1 << self.low_bit
    }

    /// The period of each diagonal.
    pub fn period(&self) -> usize {
        1 << (self.low_bit + self.bits)
    }

    /// The top factor's diagonals wrap round, so it has half as many and rotates nothing.
    pub fn wraps(&self) -> bool {
        self.period() == self.slots()
    }

    pub fn diagonals(&self) -> usize {
        match self.wraps() {
            true => 1 << self.bits,
            false => (2 << self.bits) - 1,
        }
    }

    /// Diagonals for each giant step. A baby step costs a fifth of a giant one, but needs a key.
    pub fn babies(&self) -> usize {
        self.diagonals().min(8)
    }

    /// The rotation to the left that goes with diagonal `index`.
    pub fn step(&self, index: usize) -> usize {
        let distance = index * self.stride();
        match self.direction {
            Direction::ToCoefficients => (self.slots() - distance) % self.slots(),
            Direction::ToSlots => distance,
        }
    }

    pub fn baby_steps(&self) -> impl Iterator<Item = usize> {
        (1..self.babies()).map(|index| self.step(index))
    }

    pub fn giant_step(&self) -> Option<usize> {
        (self.diagonals() > self.babies()).then(|| self.step(self.babies()))
    }

    /// Standard deviation, in a slot, of the rounding in a row of its encoded diagonals,
    /// relative to the row's own size at scale 1.
    pub fn rounding(&self) -> f64 {
        let spread = self.diagonals() as f64 / f64::from(1u32 << self.bits);
        (spread * 2.0 * self.period() as f64 / 12.0).sqrt()
    }
}

/// `(low_bit, bits)` of the three factors below the fused ModRaise's stages, lowest first.
/// The lowest are the widest, since they run at the lowest level on the way to slots.
fn spans(log_n: u8) -> [(u8, u8); 3] {
    let total = log_n - 1 - FUSED_STAGES;
    let (low, middle, high) = (total.div_ceil(3), (total + 1) / 3, total / 3);
    [(0, low), (low, middle), (low + middle, high)]
}

/// The four factors from slots to coefficients, in order. Each pair shares one prime.
pub(super) fn to_coefficients(log_n: u8) -> [Factor; 4] {
    let [low, middle, high] = spans(log_n);
    let top = (log_n - 1 - FUSED_STAGES, FUSED_STAGES);
    // The first of a pair sees a small scale, so one more special prime hides its keys' noise.
    [(low, 2, 4), (middle, 2, 3), (high, 1, 3), (top, 1, 2)].map(
        |((low_bit, bits), level, special)| Factor {
            direction: Direction::ToCoefficients,
            log_slots: log_n - 1,
            low_bit,
            bits,
            shape: KeyShape::new(level, special),
        },
    )
}

/// The three factors from the fused ModRaise's result to slots, in order. Each takes one prime.
pub(super) fn to_slots(log_n: u8, upper: Upper) -> [Factor; 3] {
    let [low, middle, high] = spans(log_n);
    [(high, 3), (middle, 2), (low, 1)].map(|((low_bit, bits), above_sine)| Factor {
        direction: Direction::ToSlots,
        log_slots: log_n - 1,
        low_bit,
        bits,
        shape: upper.key(SINE_DEPTH + above_sine),
    })
}
