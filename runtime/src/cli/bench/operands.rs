//! Runs each operation that the planner prices.
//!
//! A network seldom meets the same key or plaintext twice in a row, so each run here takes
//! operands that have left the cache.

use hyphen_kernels::device::{Basis, Device, Divisor, SwitchTerm};
use hyphen_kernels::math::galois;
use hyphen_kernels::{Ciphertext, Error, Plaintext, WORKING_SCALE};
use hyphen_plans::costs::Operation;

use super::harness::Harness;

/// Distinct ciphertexts, and distinct rotation keys.
pub(super) const OPERANDS: usize = 16;
const PLAINTEXTS: usize = 96;

pub(super) struct Operands<'a, D: Device> {
    harness: &'a Harness<D>,
    values: Vec<f64>,
    ciphertexts: Vec<Ciphertext<D>>,
    compact: Vec<Plaintext<D>>,
    expanded: Vec<Plaintext<D>>,
    polynomial: D::Poly,
}

impl<'a, D: Device> Operands<'a, D> {
    pub fn new(harness: &'a Harness<D>) -> Result<Self, Error> {
        let (evaluator, top) = (&harness.evaluator, harness.evaluator.params().spec().top_level);
        let encrypt = |seed| harness.encrypt(&harness.values(seed as u64), top, WORKING_SCALE);
        let encode = |seed| evaluator.encode(&harness.values(seed as u64), WORKING_SCALE.into());
        let compact = (0..PLAINTEXTS).map(encode).collect::<Result<Vec<_>, _>>()?;
        let basis = Basis::at(top.into());
        let words = vec![1; basis.len() * evaluator.params().degree()];
        Ok(Self {
            harness,
            values: harness.values(0),
            ciphertexts: (0..OPERANDS).map(encrypt).collect::<Result<_, _>>()?,
            expanded: compact.iter().map(|plain| evaluator.expand(plain, top)).collect(),
            compact,
            polynomial: evaluator.device().upload(&words, basis),
        })
    }

    /// Runs an operation once, on operands that depend on `run`, and drops the result.
    pub fn run(&self, operation: Operation, level: u8, run: usize) -> Result<(), Error> {
        let evaluator = &self.harness.evaluator;
        // Seven is coprime to both counts, and far enough that neighbouring runs share little.
        let pick = |index: u32, count: usize| (7 * run + index as usize) % count;
        let x = |index| &self.ciphertexts[pick(index, OPERANDS)];
        let plain = |index| &self.expanded[pick(index, PLAINTEXTS)];
        let step = |index| 1 + pick(index, OPERANDS) as u32;
        match operation {
            Operation::Add => drop(evaluator.combine(&[(x(0), 1), (x(1), 1)], 0, level, false)),
            Operation::AddPlain => drop(evaluator.add_plain(x(0), plain(0), level)),
            Operation::Rescale => drop(evaluator.rescale(x(0), level)),
            Operation::Encode => drop(evaluator.encode(&self.values, WORKING_SCALE.into())?),
            Operation::ExpandPlain => {
                drop(evaluator.expand(&self.compact[pick(0, PLAINTEXTS)], level));
            }
            Operation::PlainRotate => {
                let galois = galois::rotation(step(0) as usize, evaluator.params().degree());
                let term =
                    SwitchTerm { keyed: None, addends: [Some(&self.polynomial), None], galois };
                drop(evaluator.device().switch(
                    &[vec![term]],
                    Basis::at(level.into()),
                    Divisor::One,
                ));
            }
            Operation::Products { inputs, sums, terms } => {
                let product = |term| (x(term % inputs), plain(term));
                let sum =
                    |sum| (sum * terms / sums..(sum + 1) * terms / sums).map(product).collect();
                drop(evaluator.products(&(0..sums).map(sum).collect::<Vec<_>>(), level, false));
            }
            Operation::Combine { terms } => {
                let terms: Vec<_> = (0..terms).map(|term| (x(term), 12345)).collect();
                drop(evaluator.combine(&terms, 0, level, false));
            }
            Operation::Multiply => drop(evaluator.multiply(x(0), x(0), level, 1, true)),
            Operation::Rotate { steps } => {
                drop(evaluator.rotate(x(0), level, &(0..steps).map(step).collect::<Vec<_>>()));
            }
            Operation::RotateSum { rotated } => {
                let terms = (0..rotated).map(|term| (x(term), step(term))).chain([(x(rotated), 0)]);
                drop(evaluator.rotate_sum(&terms.collect::<Vec<_>>(), level, false));
            }
            Operation::MatrixProduct { .. } => unreachable!("it takes the rates of `Products`"),
            Operation::Transform { .. } => unreachable!("it takes the rates of `RotateSum`"),
            Operation::Bootstrap { log_period } => {
                drop(evaluator.bootstrap(x(0), log_period, level))
            }
            Operation::BootstrapPair => drop(evaluator.bootstrap_pair([x(0), x(1)], 0, level)),
        }
        Ok(())
    }
}
