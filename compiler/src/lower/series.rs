//! The instructions of a Chebyshev series.

use hyphen_plans::program::{Op, Value};

use super::builder::{At, Builder};
use crate::schedule::{Position, QuadraticSum, Series};

/// Each of the series' values on one ciphertext. The last is its result.
pub fn emit(builder: &mut Builder, series: &Series, input: Value, result: Position) -> Vec<Value> {
    let mut values = vec![input];
    for &QuadraticSum { ref products, gain, ref terms, constant, above } in &series.sums {
        let products: Vec<_> = products.iter().map(|&(a, b)| (values[a], values[b])).collect();
        let terms = terms.iter().map(|&(at, weight)| (values[at], weight)).collect();
        let op = match products.is_empty() {
            true => Op::Combine { terms, constant },
            false => Op::Multiply { products, gain, terms, constant },
        };
        let at = At::down_to(Position { level: result.level + above, ..result });
        values.push(builder.push(op, at));
    }
    values
}
