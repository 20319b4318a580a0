//! Evaluates a Chebyshev series by baby steps and giant steps, in the fewest levels.

use std::collections::HashMap;

use hyphen_plans::program::{Op, Value};

use super::builder::{At, Builder};
use super::guard::WATCH_LEVEL;

/// A coefficient below this is lost in the noise, and costs a product to keep.
const NEGLIGIBLE: f64 = 1e-10;

fn trimmed(coefficients: &[f64]) -> &[f64] {
    let degree = coefficients.iter().rposition(|c| c.abs() > NEGLIGIBLE).unwrap_or(0);
    &coefficients[..coefficients.len().min(degree + 1)]
}

/// The levels that a series uses up.
pub fn depth(coefficients: &[f64]) -> u8 {
    trimmed(coefficients).len().max(2).next_power_of_two().ilog2() as u8
}

/// The series at `input`, ending at `level`. The input is [`depth`] levels above that.
/// Also gives the highest Chebyshev power that the guard can read, unless the series is a line.
pub fn emit(
    builder: &mut Builder,
    input: Value,
    coefficients: &[f64],
    level: u8,
) -> (Value, Option<Value>) {
    let depth = depth(coefficients);
    let powers = HashMap::from([(1, input)]);
    let mut series = Series { builder, powers, top: level + depth, babies: 1 << depth.div_ceil(2) };
    let value = series.evaluate(coefficients, level);
    let watched = (depth > 1).then(|| series.power(1 << (series.top - WATCH_LEVEL).min(depth - 1)));
    (value, watched)
}

struct Series<'a> {
    builder: &'a mut Builder,
    /// The Chebyshev polynomials of the input so far, by degree.
    powers: HashMap<usize, Value>,
    top: u8,
    /// Series of fewer terms than this are summed directly.
    babies: usize,
}

impl Series<'_> {
    fn level_of(&self, degree: usize) -> u8 {
        self.top - degree.next_power_of_two().ilog2() as u8
    }

    /// T(a + b) = 2 T(a) T(b) - T(a - b).
    fn power(&mut self, degree: usize) -> Value {
        if let Some(&value) = self.powers.get(&degree) {
            return value;
        }
        let a = degree.next_power_of_two() / 2;
        let (b, level) = (degree - a, self.level_of(degree));
        let (left, right) = (self.power(a), self.power(b));
        let product = self.builder.push(Op::product(left, right, 1), At::down_to(level));
        let op = match a - b {
            0 => Op::Combine { terms: vec![(product, 1.0)], constant: -1.0 },
            rest => {
                Op::Combine { terms: vec![(product, 1.0), (self.power(rest), -1.0)], constant: 0.0 }
            }
        };
        let value = self.builder.push(op, At::rest(level));
        self.powers.insert(degree, value);
        value
    }

    fn evaluate(&mut self, coefficients: &[f64], level: u8) -> Value {
        let coefficients = trimmed(coefficients);
        let degree = coefficients.len().saturating_sub(1);
        if degree <= 1 || (degree < self.babies && self.level_of(degree) > level) {
            return self.sum(coefficients, level);
        }
        // series = quotient * T(giant) + remainder, by T(g + i) = 2 T(i) T(g) - T(g - i).
        let giant = 1 << degree.ilog2();
        let (mut remainder, mut quotient) =
            (coefficients[..giant].to_vec(), coefficients[giant..].to_vec());
        for i in 1..quotient.len() {
            remainder[giant - i] -= quotient[i];
            quotient[i] *= 2.0;
        }
        let right = self.power(giant);
        let high = if let [factor] = quotient[..] {
            let terms = vec![(right, factor)];
            self.builder.push(Op::Combine { terms, constant: 0.0 }, At::down_to(level))
        } else {
            let left = self.evaluate(&quotient, level + 1);
            self.builder.push(Op::product(left, right, 0), At::down_to(level))
        };
        let (terms, constant) = match *trimmed(&remainder) {
            [constant] => (vec![(high, 1.0)], constant),
            _ => (vec![(high, 1.0), (self.evaluate(&remainder, level), 1.0)], 0.0),
        };
        self.builder.push(Op::Combine { terms, constant }, At::rest(level))
    }

    fn sum(&mut self, coefficients: &[f64], level: u8) -> Value {
        let used = coefficients.iter().enumerate().skip(1).filter(|(_, c)| c.abs() > NEGLIGIBLE);
        let mut terms: Vec<_> = used.map(|(degree, &c)| (self.power(degree), c)).collect();
        if terms.is_empty() {
            terms.push((self.power(1), 0.0));
        }
        let constant = coefficients.first().copied().unwrap_or(0.0);
        self.builder.push(Op::Combine { terms, constant }, At::down_to(level))
    }
}
