//! The sine that removes multiples of the modulus, as a list of products and sums.
//!
//! A slot holds `t = I + x / SINE_PERIOD`, for an integer `I`. With `y[k] = 2 cos(k a)` and
//! `2 cos(a / 2) = 2 (t - 1/4) / RADIUS`, a polynomial of degree 14 in `y[1]` gives the cosine of
//! an eighth of `2 pi (t - 1/4)`, and three squarings give `2 sin(2 pi t)`.

use std::f64::consts::{PI, TAU};

use super::least_squares;

/// The modulus over the message's scale, and so the period of a bootstrap's sine, which then loses
/// `2^-18 x^3` of a value `x`.
pub const SINE_PERIOD: f64 = 1313.0;
/// A gain that spreads that loss evenly over `|x| <= 1`, and so quarters the worst of it.
const GAIN: f64 = 1.0 + 0.75 * TAU * TAU / (6.0 * SINE_PERIOD * SINE_PERIOD);
/// The largest `|I|` that is removed.
const LARGEST_MULTIPLE: i32 = 15;
const RADIUS: f64 = LARGEST_MULTIPLE as f64 + 0.27;
const DOUBLINGS: u8 = 3;
/// The scale of `t` at which every `y[k]` has the scale of a prime.
pub(super) const INPUT_SCALE: f64 = (1u64 << 51) as f64 / RADIUS;

/// `sum(a * b) + sum(multiplier * x) + constant`. Value 0 is the input, and step `i` makes
/// value `i + 1`. A step with products is relinearised once.
pub(super) struct Step {
    pub products: Vec<(usize, usize)>,
    pub terms: Vec<(usize, i128)>,
    pub constant: i128,
    pub level: usize,
    pub rescale: bool,
}

/// The polynomial, in the basis `{1, y1, y2, y3} * {1, y4} * {1, y8}` without its last member.
pub(super) struct Sine([f64; 15]);

impl Sine {
    /// Fits the polynomial near the integers alone, weighting each point by how much the
    /// squarings magnify an error there and by the error that the sine itself makes.
    pub fn fit() -> Self {
        let equation = |multiple: i32, x: f64| {
            let centred = f64::from(multiple) + x / SINE_PERIOD - 0.25;
            let y = |k: usize| 2.0 * (2.0 * k as f64 * (centred / RADIUS).acos()).cos();
            let factor = |k: usize| if k == 0 { 1.0 } else { y(k) };
            let angle = TAU * centred / f64::from(1 << DOUBLINGS);
            let weight = 1.0 / (angle.sin().abs() * x.abs().powi(3).max(1.0));
            let row =
                std::array::from_fn(|k| weight * factor(k & 3) * factor(k & 4) * factor(k & 8));
            (row, weight * 2.0 * angle.cos())
        };
        let equations = (-LARGEST_MULTIPLE..=LARGEST_MULTIPLE)
            .flat_map(|multiple| [-2.0, -1.0, 0.0, 1.0, 2.0].map(|x| equation(multiple, x)));
        Self(least_squares::solve(equations))
    }

    /// The steps from `t` at `level` and `scale` to `x` at scale `2^log_scale`, eight levels lower.
    /// `primes` is the chain.
    pub fn steps(&self, primes: &[f64], level: usize, scale: f64, log_scale: u8) -> Vec<Step> {
        let mut list = StepList { primes, steps: Vec::new() };
        let t = Value { index: 0, scale };
        let y0 = list.exact(t, 1, -0.25, level).times(2.0 / RADIUS);
        let minus_4_y0 = list.exact(t, -4, 1.0, level).times(2.0 / RADIUS);
        let y1 = list.product(&[(y0, y0)], &[], -2.0, level);
        // Rounding in y1 matters most at small I, where y1 is near -2. Adding four times that
        // rounding, y1 + 2 - y0^2, cancels it there for two more bits and no more levels.
        let gain = 4.0 * (y0.scale / y1.scale).powi(2);
        let products = [(y1, y1), (y0, minus_4_y0)];
        let y2 = list.product(&products, &[(y1, gain)], 2.0 * gain - 2.0, level - 1);
        let y3 = list.product(&[(y1, y2)], &[(y1, -1.0)], 0.0, level - 2);
        let y4 = list.product(&[(y2, y2)], &[], -2.0, level - 2);
        let y8 = list.product(&[(y4, y4)], &[], -2.0, level - 3);

        // Scales are chosen backwards from the result, so that products which are added agree.
        let last = level - 4 - usize::from(DOUBLINGS);
        let result_scale = 2f64.powi(log_scale.into()) * GAIN * SINE_PERIOD / (4.0 * PI);
        let cosine_scale = (last..level - 4).fold(result_scale, |s, l| (s * primes[l]).sqrt());
        let sum_scale = cosine_scale * primes[level - 4];
        let high_scale = sum_scale / y8.scale;

        let c = &self.0;
        let cubic = |from: usize| [(y1, c[from + 1]), (y2, c[from + 2]), (y3, c[from + 3])];
        let top_scale = high_scale * primes[level - 3] / y4.scale;
        let top = list.sum(&[(y1, c[13]), (y2, c[14])], c[12], level - 2, top_scale);
        let high = list.product(&[(y4, top)], &cubic(8), c[8], level - 3);
        let middle = list.sum(&cubic(4), c[4], level - 3, sum_scale / y4.scale);
        let mut cosine = list.product(&[(y8, high), (y4, middle)], &cubic(0), c[0], level - 4);
        for level in (last..level - 4).rev() {
            cosine = list.product(&[(cosine, cosine)], &[], -2.0, level);
        }
        list.steps
    }
}

/// A ciphertext that a step has made, with its true scale.
#[derive(Clone, Copy)]
struct Value {
    index: usize,
    scale: f64,
}

impl Value {
    /// The same ciphertext, read as a multiple of what it held.
    fn times(self, factor: f64) -> Self {
        Self { scale: self.scale / factor, ..self }
    }
}

struct StepList<'a> {
    primes: &'a [f64],
    steps: Vec<Step>,
}

impl StepList<'_> {
    /// `multiplier * x + constant`, which takes no level.
    fn exact(&mut self, x: Value, multiplier: i128, constant: f64, level: usize) -> Value {
        let (terms, constant) = (vec![(x.index, multiplier)], (constant * x.scale).round() as i128);
        self.steps.push(Step { products: Vec::new(), terms, constant, level, rescale: false });
        Value { index: self.steps.len(), scale: x.scale }
    }

    /// A real combination, rescaled to `scale`.
    fn sum(&mut self, terms: &[(Value, f64)], constant: f64, level: usize, scale: f64) -> Value {
        self.rescaled(&[], terms, constant, level, scale * self.primes[level])
    }

    /// Products plus a real combination, at the scale of the first product, rescaled.
    fn product(
        &mut self,
        products: &[(Value, Value)],
        terms: &[(Value, f64)],
        constant: f64,
        level: usize,
    ) -> Value {
        self.rescaled(products, terms, constant, level, products[0].0.scale * products[0].1.scale)
    }

    fn rescaled(
        &mut self,
        products: &[(Value, Value)],
        terms: &[(Value, f64)],
        constant: f64,
        level: usize,
        scale: f64,
    ) -> Value {
        let integer = |real: f64| (real * scale).round() as i128;
        self.steps.push(Step {
            products: products.iter().map(|(a, b)| (a.index, b.index)).collect(),
            terms: terms.iter().map(|(x, real)| (x.index, integer(real / x.scale))).collect(),
            constant: integer(constant),
            level,
            rescale: true,
        });
        Value { index: self.steps.len(), scale: scale / self.primes[level] }
    }
}

#[cfg(test)]
mod tests {
    use super::super::shape::SINE_DEPTH;
    use super::*;
    use crate::WORKING_SCALE;

    /// Runs the steps on one unencrypted number, with primes as far from 2^50 as any may be.
    fn run(sine: &Sine, t: f64) -> f64 {
        let primes: Vec<f64> = (0..10).map(|i| 2f64.powi(50) - f64::from(i << 25)).collect();
        let scale = INPUT_SCALE * 1.000_001;
        let mut values = vec![(t * scale, 1 + SINE_DEPTH)];
        for step in sine.steps(&primes, values[0].1, scale, WORKING_SCALE) {
            let read = |index: usize| {
                assert!(values[index].1 >= step.level);
                values[index].0
            };
            let products: f64 = step.products.iter().map(|&(a, b)| read(a) * read(b)).sum();
            let terms: f64 = step.terms.iter().map(|&(x, factor)| read(x) * factor as f64).sum();
            let sum = products + terms + step.constant as f64;
            values.push(match step.rescale {
                true => (sum / primes[step.level], step.level - 1),
                false => (sum, step.level),
            });
        }
        let (result, level) = values[values.len() - 1];
        assert_eq!(level, 1);
        result / 2f64.powi(WORKING_SCALE.into())
    }

    #[test]
    fn every_multiple_is_removed() {
        let sine = Sine::fit();
        for multiple in -LARGEST_MULTIPLE..=LARGEST_MULTIPLE {
            for x in (-64..=64).map(|eighths| f64::from(eighths) / 8.0) {
                let error = run(&sine, f64::from(multiple) + x / SINE_PERIOD) - x;
                let allowed = 2f64.powi(-18) * (1.05 * (x.powi(3) - 0.75 * x).abs() + 0.35);
                assert!(error.abs() < allowed, "I = {multiple}, x = {x}: {error:e}");
            }
        }
    }
}
