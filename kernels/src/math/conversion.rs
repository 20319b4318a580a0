//! Centred base conversion.

use super::Modulus;

/// Carries coefficients from the primes `q[i]`, with product `Q`, to any other prime.
///
/// With `y[i] = x[i] * scale(i) mod q[i]` and `v = (sum(y) + 2^49) >> 50`, the result is
/// `sum(y[i] * Q / q[i]) - v * Q`. Every prime is nearly 2^50, so `v` rounds `sum(y[i] / q[i])`
/// in integers, and the result is the representative nearest zero, give or take a hair at `Q / 2`.
/// An uncentred one would pile its bias into a few slots.
#[derive(Clone, Debug)]
pub struct Conversion {
    sources: Vec<Modulus>,
}

impl Conversion {
    /// A conversion from these primes.
    pub fn new(sources: impl IntoIterator<Item = Modulus>) -> Self {
        Self { sources: sources.into_iter().collect() }
    }

    /// The inverse of `Q / q[i]` modulo `q[i]`.
    pub fn scale(&self, i: usize) -> u64 {
        self.sources[i].inverse(self.cofactor(i, self.sources[i]))
    }

    /// Modulo `target`: `Q / q[i]` for each source, and last `-Q`, the factor of `v`.
    pub fn factors(&self, target: Modulus) -> Vec<u64> {
        let cofactors = (0..self.sources.len()).map(|i| self.cofactor(i, target));
        cofactors.chain([target.neg(self.product(target))]).collect()
    }

    /// `Q` modulo `target`.
    pub fn product(&self, target: Modulus) -> u64 {
        target.product(self.sources.iter().copied())
    }

    fn cofactor(&self, i: usize, target: Modulus) -> u64 {
        target.product(self.sources[..i].iter().chain(&self.sources[i + 1..]).copied())
    }
}
