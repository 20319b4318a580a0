//! One input's ciphertexts, and what each instruction asks of a back end.

use hyphen_plans::program::{Op, Value};

use super::backend::{Backend, Quadratic, Step};
use crate::Error;

/// The ciphertexts that are still needed, and the scale of every one so far.
pub(super) struct Registers<V> {
    pub values: Vec<Option<V>>,
    pub scales: Vec<u8>,
}

impl<V> Registers<V> {
    pub fn get(&self, value: Value) -> &V {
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

    pub fn execute(&self, backend: &impl Backend<Value = V>, at: Step) -> Result<Vec<V>, Error> {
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
