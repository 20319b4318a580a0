//! The rules of each operation.

use hyphen_kernels::{BOOTSTRAP_INPUT_LEVEL, LOWEST_BOOTSTRAP_SCALE, ParamSpec, WORKING_SCALE};

use super::operands::{Operands, Place};
use super::{Problem, transform};
use crate::program::{Op, Value};

/// Integer factors and constants must fit in an `i128`.
const INTEGER_BITS: i32 = 126;

/// Checks an operation that works `at` a place in the ring of `spec`.
pub(super) fn check(op: &Op, known: &Operands, spec: ParamSpec, at: Place) -> Result<(), Problem> {
    ensure!(op.results() > 0 && !op.operands().is_empty(), "it is empty");
    let slots = 1 << (at.log_n - 1);
    for step in op.steps() {
        ensure!((1..slots).contains(&step), "a step of {step} is outside 1 to {}", slots - 1);
    }
    match op {
        Op::Rotate { .. } | Op::RotateSum { .. } => read_all(op, known, at),
        Op::Products { sums } => {
            ensure!(sums.iter().all(|sum| !sum.is_empty()), "one of its sums is empty");
            let mut terms = sums.iter().flatten();
            terms.try_for_each(|&(value, plaintext)| known.product(value, plaintext, at))?;
            real_plaintexts(op, known)
        }
        Op::Combine { terms, constant } => weighted_sum(terms, *constant, known, at),
        Op::AddPlain { input, plaintext } => {
            let (own, scale) = (known.plain_scale(*plaintext, at)?, at.scale);
            ensure!(own == i32::from(scale), "its plaintext is at 2^{own}, not 2^{scale}");
            ensure!(known.weights.original(*plaintext).1 == 0, "its plaintext is rotated");
            real_plaintexts(op, known)?;
            known.read(*input, at)
        }
        Op::Multiply { products, gain, terms, constant } => {
            const MOST: usize = Op::MAX_PRODUCTS;
            ensure!(products.len().max(terms.len()) <= MOST, "it passes {MOST} products or terms");
            sum_of_products(products, *gain, known, at)?;
            weighted_sum(terms, *constant, known, at)
        }
        Op::Bootstrap { log_period, .. } => {
            bootstrap(*log_period, spec, at)?;
            read_all(op, known, Place { level: BOOTSTRAP_INPUT_LEVEL, scale: WORKING_SCALE, ..at })
        }
        Op::Transform(transform) => transform::check(transform, known, at),
        Op::ChangeRing { input, from } => {
            ensure!(*from != at.log_n, "it stays at N = 2^{from}");
            known.read(*input, Place { log_n: *from, ..at })
        }
    }
}

fn read_all(op: &Op, known: &Operands, at: Place) -> Result<(), Problem> {
    op.operands().into_iter().try_for_each(|value| known.read(value, at))
}

/// Values are real between instructions, so only a transform may take a complex plaintext.
fn real_plaintexts(op: &Op, known: &Operands) -> Result<(), Problem> {
    let complex = op.plaintexts().into_iter().find(|&id| known.weights.is_complex(id));
    complex.map_or(Ok(()), |id| Err(format!("plaintext {} is a pair of diagonals", id.0)))
}

fn weighted_sum(
    terms: &[(Value, f64)],
    constant: f64,
    known: &Operands,
    at: Place,
) -> Result<(), Problem> {
    for &(value, weight) in terms {
        let (own, scale) = (known.scale(value, at)?, i32::from(at.scale));
        ensure!(own <= scale, "ciphertext {} is at 2^{own}, above 2^{scale}", value.0);
        integer(weight, scale - own)?;
    }
    integer(constant, at.scale.into())
}

fn sum_of_products(
    products: &[(Value, Value)],
    gain: i8,
    known: &Operands,
    at: Place,
) -> Result<(), Problem> {
    let scale_of = |&(left, right): &(Value, Value)| -> Result<i32, Problem> {
        Ok(known.scale(left, at)? + known.scale(right, at)?)
    };
    let (first, scale) = (scale_of(products.first().ok_or("it has no product")?)?, at.scale);
    for product in products {
        let own = scale_of(product)?;
        ensure!(own == first, "it adds products at 2^{first} and 2^{own}");
    }
    let shift = i32::from(scale) + i32::from(gain) - first;
    ensure!(shift >= 0, "a product at 2^{first} with gain {gain} is above 2^{scale}");
    integer(1.0, shift)
}

fn bootstrap(log_period: u8, spec: ParamSpec, at: Place) -> Result<(), Problem> {
    let Place { log_n, level, scale } = at;
    let highest = spec.bootstrap.ok_or("the parameters cannot bootstrap")?.output_level;
    ensure!(level <= highest, "it returns level {level}, and the parameters reach {highest}");
    ensure!(log_period < log_n, "its period is longer than a ciphertext");
    ensure!(
        (LOWEST_BOOTSTRAP_SCALE..=WORKING_SCALE).contains(&scale),
        "it returns a scale of 2^{LOWEST_BOOTSTRAP_SCALE} to 2^{WORKING_SCALE}, not 2^{scale}"
    );
    Ok(())
}

fn integer(factor: f64, log_scale: i32) -> Result<(), Problem> {
    ensure!(
        factor.abs() * 2f64.powi(log_scale) <= 2f64.powi(INTEGER_BITS),
        "{factor:e} times 2^{log_scale} is not a number of at most {INTEGER_BITS} bits"
    );
    Ok(())
}
