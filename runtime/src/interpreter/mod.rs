//! The one interpreter. It runs a verified program on any [`Backend`].

mod backend;
mod profile;

use std::time::Instant;

pub(crate) use backend::{Backend, Quadratic, Step};
use hyphen_plans::Plan;
use hyphen_plans::program::{Op, Value};
pub use profile::{Counts, OperationSeconds, Profile, Seconds};

use crate::Error;

/// The ciphertexts that are still needed, and the scale of every one so far.
struct Registers<V> {
    values: Vec<Option<V>>,
    scales: Vec<u8>,
}

/// What is left when a program ends.
pub(crate) struct Finished<V> {
    registers: Registers<V>,
    pub seconds: OperationSeconds,
}

impl<V> Finished<V> {
    /// One of the program's outputs.
    pub fn output(&self, value: Value) -> &V {
        self.registers.get(value)
    }
}

/// Runs the program, freeing each ciphertext at its last use.
/// `after` hears the index of each finished instruction, and may stop the run.
pub(crate) fn run<B: Backend>(
    plan: &Plan,
    backend: &B,
    inputs: Vec<B::Value>,
    mut after: impl FnMut(usize) -> Result<(), Error>,
) -> Result<Finished<B::Value>, Error> {
    let mut registers = Registers {
        scales: vec![plan.interface.input.packed.scale; inputs.len()],
        values: inputs.into_iter().map(Some).collect(),
    };
    let mut seconds = OperationSeconds::default();
    let releases = hyphen_plans::memory::releases(&plan.program);
    for (index, instruction) in plan.program.instructions.iter().enumerate() {
        let start = Instant::now();
        // Inside the pool, a parallel loop starts without waking a sleeping thread.
        let results = rayon::scope(|_| registers.execute(backend, Step { index, instruction }))?;
        registers.values.extend(results.into_iter().map(Some));
        registers.scales.resize(registers.values.len(), instruction.result_scale());
        for value in &releases[index] {
            registers.values[value.0 as usize] = None;
        }
        *seconds.of(&instruction.op) += start.elapsed().as_secs_f64();
        after(index)?;
    }
    Ok(Finished { registers, seconds })
}

impl<V> Registers<V> {
    fn get(&self, value: Value) -> &V {
        self.values[value.0 as usize].as_ref().expect("freed only after its last use")
    }

    fn scale(&self, value: Value) -> i32 {
        self.scales[value.0 as usize].into()
    }

    fn terms<T: Copy>(&self, terms: &[(Value, T)]) -> Vec<(&V, T)> {
        terms.iter().map(|&(value, other)| (self.get(value), other)).collect()
    }

    /// Each weight becomes the integer that takes its ciphertext to `scale`.
    fn weighted(&self, terms: &[(Value, f64)], scale: i32) -> Vec<(&V, i128)> {
        let term = |&(x, weight)| (self.get(x), integer(weight, scale - self.scale(x)));
        terms.iter().map(term).collect()
    }

    fn execute(&self, backend: &impl Backend<Value = V>, at: Step) -> Result<Vec<V>, Error> {
        let scale = i32::from(at.instruction.scale);
        let result = match at.instruction.op {
            Op::Rotate { input, ref steps, .. } => {
                return backend.rotate(self.get(input), steps, at);
            }
            Op::Products { ref sums } => {
                let sums: Vec<_> = sums.iter().map(|sum| self.terms(sum)).collect();
                return backend.products(&sums, at);
            }
            Op::RotateSum { ref terms, .. } => backend.rotate_sum(&self.terms(terms), at),
            Op::Combine { ref terms, constant } => {
                backend.combine(&self.weighted(terms, scale), integer(constant, scale), at)
            }
            Op::AddPlain { input, plaintext } => backend.add_plain(self.get(input), plaintext, at),
            Op::Multiply { ref products, gain, ref terms, constant } => {
                let (left, right) = products[0];
                let shift = scale + i32::from(gain) - self.scale(left) - self.scale(right);
                let form = Quadratic {
                    products: products.iter().map(|&(x, y)| (self.get(x), self.get(y))).collect(),
                    multiplier: 1 << shift,
                    terms: self.weighted(terms, scale),
                    constant: integer(constant, scale),
                };
                backend.multiply(&form, at)
            }
            Op::Transform(ref transform) => {
                return backend.transform(&self.terms(&transform.babies), transform, at);
            }
            Op::ChangeRing { input, from } => backend.change_ring(self.get(input), from, at),
            Op::Bootstrap { input, partner, log_period } => {
                let partner = partner.map(|partner| self.get(partner));
                return backend.bootstrap(self.get(input), partner, log_period, at);
            }
        };
        Ok(vec![result?])
    }
}

fn integer(factor: f64, log_scale: i32) -> i128 {
    (factor * 2f64.powi(log_scale)).round() as i128
}
