//! A Chebyshev series as sums of products, by baby steps and giant steps, in the fewest levels.
//!
//! Only the powers with a coefficient are computed, so a line plus an even function, such as
//! ReLU, needs half of the baby steps.

use std::collections::HashMap;

/// A coefficient below this is lost in the noise, and costs a product to keep.
const NEGLIGIBLE: f64 = 1e-10;
/// What the parts of a sum cost, where its relinearisation costs 1.
const RESCALE_COST: f64 = 0.25;
const PRODUCT_COST: f64 = 0.08;
const TERM_COST: f64 = 0.03;
/// The points over which the growth of noise is averaged.
const PROBES: usize = 512;

/// `2^gain * sum(left * right) + sum(weight * value) + constant`, with one relinearisation and one
/// rescale. Value 0 is the series' operand, and value `n + 1` is the result of sum `n`.
#[derive(Clone, Debug, Default)]
pub struct QuadraticSum {
    pub products: Vec<(usize, usize)>,
    pub gain: i8,
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
    /// How many levels above the series' result its own result lies.
    pub above: u8,
}

#[derive(Clone, Debug)]
pub struct Series {
    /// The last one gives the result.
    pub sums: Vec<QuadraticSum>,
    /// The levels that it uses up.
    pub depth: u8,
    /// The Chebyshev polynomials of the operand, by degree.
    powers: HashMap<usize, usize>,
    /// Series of fewer terms than this are summed directly.
    babies: usize,
}

fn trimmed(coefficients: &[f64]) -> &[f64] {
    let degree = coefficients.iter().rposition(|c| c.abs() > NEGLIGIBLE).unwrap_or(0);
    &coefficients[..coefficients.len().min(degree + 1)]
}

impl Series {
    /// The cheapest way to evaluate these coefficients.
    pub fn new(coefficients: &[f64]) -> Self {
        let depth = trimmed(coefficients).len().max(2).next_power_of_two().ilog2() as u8;
        let with_babies = |bits: u8| {
            let powers = HashMap::from([(1, 0)]);
            let mut series = Self { sums: Vec::new(), depth, powers, babies: 1 << bits };
            series.evaluate(coefficients, 0);
            series
        };
        let cheapest = (1..=depth).map(with_babies).min_by(|a, b| a.cost().total_cmp(&b.cost()));
        cheapest.expect("the depth is at least 1")
    }

    /// The value that holds T(2^k) for the highest k among those that lie `above` levels above
    /// the result, or higher. `None` for a line.
    pub fn highest_power(&self, above: u8) -> Option<usize> {
        let bits = self.depth.checked_sub(above.max(1)).filter(|_| self.depth > 1)?;
        Some(self.powers[&(1 << bits)])
    }

    /// The variance of the result if each sum adds noise of variance 1, for operands that are
    /// spread evenly over `-reach..reach`.
    pub fn noise_gain(&self, reach: f64) -> f64 {
        let probe = |index: usize| reach * ((2 * index + 1) as f64 / PROBES as f64 - 1.0);
        (0..PROBES).map(|index| self.noise_gain_at(probe(index))).sum::<f64>() / PROBES as f64
    }

    fn noise_gain_at(&self, x: f64) -> f64 {
        let mut values = vec![x];
        for sum in &self.sums {
            let products: f64 = sum.products.iter().map(|&(a, b)| values[a] * values[b]).sum();
            let terms: f64 = sum.terms.iter().map(|&(at, weight)| weight * values[at]).sum();
            values.push(f64::from(sum.gain).exp2() * products + terms + sum.constant);
        }
        let mut slopes = vec![0.0; values.len()];
        slopes[self.sums.len()] = 1.0;
        for (index, sum) in self.sums.iter().enumerate().rev() {
            let (slope, factor) = (slopes[index + 1], f64::from(sum.gain).exp2());
            for &(a, b) in &sum.products {
                slopes[a] += slope * factor * values[b];
                slopes[b] += slope * factor * values[a];
            }
            sum.terms.iter().for_each(|&(at, weight)| slopes[at] += slope * weight);
        }
        slopes[1..].iter().map(|slope| slope * slope).sum()
    }

    fn cost(&self) -> f64 {
        let cost = |sum: &QuadraticSum| {
            let finish = if sum.products.is_empty() { RESCALE_COST } else { 1.0 };
            finish + PRODUCT_COST * sum.products.len() as f64 + TERM_COST * sum.terms.len() as f64
        };
        self.sums.iter().map(cost).sum()
    }

    fn push(&mut self, sum: QuadraticSum) -> usize {
        self.sums.push(sum);
        self.sums.len()
    }

    /// How many levels above the result the polynomial of this degree lies.
    fn height(&self, degree: usize) -> u8 {
        self.depth - degree.next_power_of_two().ilog2() as u8
    }

    /// T(a + b) = 2 T(a) T(b) - T(a - b).
    fn power(&mut self, degree: usize) -> usize {
        if let Some(&value) = self.powers.get(&degree) {
            return value;
        }
        let a = degree.next_power_of_two() / 2;
        let b = degree - a;
        let products = vec![(self.power(a), self.power(b))];
        let (terms, constant) = match a - b {
            0 => (Vec::new(), -1.0),
            rest => (vec![(self.power(rest), -1.0)], 0.0),
        };
        let above = self.height(degree);
        let value = self.push(QuadraticSum { products, gain: 1, terms, constant, above });
        self.powers.insert(degree, value);
        value
    }

    fn evaluate(&mut self, coefficients: &[f64], above: u8) -> usize {
        let mut sum = QuadraticSum { above, ..QuadraticSum::default() };
        let mut rest = trimmed(coefficients).to_vec();
        while let degree @ 2.. = rest.len().saturating_sub(1)
            && (degree >= self.babies || self.height(degree) <= above)
        {
            let giant = 1 << degree.ilog2();
            let quotient = divide(&mut rest, giant);
            let power = self.power(giant);
            match quotient[..] {
                [weight] => sum.terms.push((power, weight)),
                _ => sum.products.push((self.evaluate(&quotient, above + 1), power)),
            }
        }
        for (degree, &weight) in rest.iter().enumerate().skip(1) {
            if weight.abs() > NEGLIGIBLE {
                sum.terms.push((self.power(degree), weight));
            }
        }
        if sum.products.is_empty() && sum.terms.is_empty() {
            sum.terms.push((0, 0.0));
        }
        sum.constant = rest.first().copied().unwrap_or(0.0);
        self.push(sum)
    }
}

/// Divides a series by T(giant), by T(g + i) = 2 T(i) T(g) - T(g - i), and leaves the remainder.
fn divide(series: &mut Vec<f64>, giant: usize) -> Vec<f64> {
    let mut quotient = series.split_off(giant);
    for i in 1..quotient.len() {
        series[giant - i] -= quotient[i];
        quotient[i] *= 2.0;
    }
    series.truncate(trimmed(series).len());
    quotient
}
