//! The matrices of the DFT between slots and coefficients, which keeps the coefficients in
//! bit-reversed order.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::shape::{Direction, Factor, PHASES};
use crate::math::bit_reverse;

/// One period of each diagonal of a factor. Every entry has magnitude 1 or 0.
///
/// Diagonal `i` multiplies the input rotated by `factor.step(i % babies)`, and giant steps then
/// rotate the sum of its group. Coefficients are never left rotated; only their order turns.
pub(super) fn diagonals(factor: &Factor) -> Vec<Vec<Complex64>> {
    let (period, slots) = (factor.period(), factor.slots());
    // Between two factors, the data lies rotated to the left by what the upper ones add up to.
    let rotation_below = |bit: u8| (slots / PHASES).saturating_sub(1 << bit);
    let below = rotation_below(factor.low_bit);
    let above = rotation_below(factor.low_bit + factor.bits);
    let (input_rotation, output_rotation) = match factor.direction {
        Direction::ToCoefficients => (below, above),
        Direction::ToSlots => (above, below),
    };
    let roots = Roots::new(period);
    let diagonal = |index: usize| {
        let baby = factor.step(index % factor.babies());
        let giant = factor.step(index - index % factor.babies());
        let entry = |slot: usize| {
            let column = (slot + baby + input_rotation) % slots;
            let row = (slot + slots - giant + output_rotation) % slots;
            match factor.direction {
                Direction::ToCoefficients => roots.entry(factor, row, column),
                Direction::ToSlots => roots.entry(factor, column, row).conj(),
            }
        };
        (0..period).map(entry).collect()
    };
    (0..factor.diagonals()).map(diagonal).collect()
}

/// The twiddle factors of a DFT of some size.
struct Roots {
    /// The powers of 5, modulo four times the size.
    exponents: Vec<usize>,
    /// The roots of unity of that order.
    circle: Vec<Complex64>,
}

impl Roots {
    fn new(size: usize) -> Self {
        let order = 4 * size;
        let powers = std::iter::successors(Some(1), |power| Some(power * 5 % order));
        Self {
            exponents: powers.take(size).collect(),
            circle: (0..order).map(|k| Complex64::cis(TAU * k as f64 / order as f64)).collect(),
        }
    }

    /// One entry of a factor of the DFT that evaluates bit-reversed coefficients at the slots'
    /// roots: each of the column's bits brings in one stage's twiddle factor.
    fn entry(&self, factor: &Factor, row: usize, column: usize) -> Complex64 {
        let mixed = factor.period() - factor.stride();
        if (row ^ column) & !mixed != 0 {
            return Complex64::ZERO;
        }
        let power = bit_reverse(column & mixed, factor.period().ilog2());
        self.circle[self.exponents[row % factor.period()] * power % self.circle.len()]
    }
}

#[cfg(test)]
mod tests {
    use super::super::shape::{Upper, to_coefficients, to_slots};
    use super::*;
    use crate::BootstrapSpec;

    fn rotated(x: &[Complex64], step: usize) -> Vec<Complex64> {
        (0..x.len()).map(|slot| x[(slot + step) % x.len()]).collect()
    }

    /// Baby steps, then giant steps by Horner's rule.
    fn apply(factors: &[Factor], mut x: Vec<Complex64>) -> Vec<Complex64> {
        for factor in factors {
            let mut sum = vec![Complex64::ZERO; x.len()];
            for group in diagonals(factor).chunks(factor.babies()).rev() {
                sum = rotated(&sum, factor.giant_step().unwrap_or(0));
                for (baby, diagonal) in group.iter().enumerate() {
                    for (slot, value) in rotated(&x, factor.step(baby)).into_iter().enumerate() {
                        sum[slot] += value * diagonal[slot % diagonal.len()];
                    }
                }
            }
            x = sum;
        }
        x
    }

    /// The slots of the polynomial with these packed coefficients, by the definition.
    fn evaluate(coefficients: &[Complex64]) -> Vec<Complex64> {
        let order = 4 * coefficients.len();
        let exponents = std::iter::successors(Some(1), |power| Some(power * 5 % order));
        let slot = |exponent: usize| {
            let root =
                |k: usize| Complex64::cis(TAU * (exponent * k % order) as f64 / order as f64);
            coefficients.iter().enumerate().map(|(k, value)| value * root(k)).sum()
        };
        exponents.take(coefficients.len()).map(slot).collect()
    }

    fn assert_close(actual: &[Complex64], expected: impl Iterator<Item = Complex64>) {
        assert!(actual.iter().zip(expected).all(|(a, b)| (a - b).norm() < 1e-8));
    }

    #[test]
    fn factors_multiply_to_the_transforms() {
        let upper = Upper::highest(BootstrapSpec { output_level: 0, special: 1 });
        for log_n in 10..=12 {
            let slots = 1usize << (log_n - 1);
            let block = slots / PHASES;
            let x: Vec<_> = (0..slots).map(|j| Complex64::cis((j * j) as f64)).collect();
            let reverse = |k: usize, size: usize| bit_reverse(k, size.ilog2());
            let coefficients: Vec<_> =
                (0..slots).map(|k| x[(reverse(k, slots) + slots - (block - 1)) % slots]).collect();
            let forward = apply(&to_coefficients(log_n), x.clone());
            assert_close(&forward, evaluate(&coefficients).into_iter());

            let phase = |index: usize| -> Vec<_> {
                coefficients.iter().skip(reverse(index, PHASES)).step_by(PHASES).copied().collect()
            };
            let raised = (0..PHASES).flat_map(|index| evaluate(&phase(index))).collect();
            let back = apply(&to_slots(log_n, upper), raised);
            assert_close(&back, x.iter().map(|value| value * block as f64));
        }
    }
}
