//! Secrets and errors. No branch or address depends on a value that is drawn.

use std::sync::LazyLock;

use rand::RngCore;
use zeroize::Zeroize;

use super::randomness::with_generator;
use crate::Error;
use crate::cpu::Cpu;
use crate::device::{Coefficients, Device, Integers, Seed};
use crate::params::SPARSE_WEIGHT;

const SIGMA: f64 = 3.2;

/// 2^63 times the chance that a discrete Gaussian's magnitude exceeds 0, 1, 2 and so on.
static TAILS: LazyLock<Vec<i64>> = LazyLock::new(|| {
    let weight = |x: i32| (-f64::from(x * x) / (2.0 * SIGMA * SIGMA)).exp();
    let beyond = |x: i32| 2.0 * (x + 1..64).rev().map(weight).sum::<f64>();
    let tails = (0..).map(|x| (beyond(x) / (1.0 + beyond(0)) * 63f64.exp2()) as i64);
    tails.take_while(|&tail| tail > 0).collect()
});

/// A fresh public seed.
pub(super) fn seed() -> Result<Seed, Error> {
    let mut seed = Seed::default();
    getrandom::fill(&mut seed).map_err(Error::Randomness)?;
    Ok(seed)
}

/// A secret polynomial with small coefficients, wiped on drop.
pub(super) struct Small(pub Coefficients);

impl Small {
    pub fn new(values: Vec<i32>) -> Self {
        Self(Coefficients { degree: values.len(), real: false, values: Integers::Narrow(values) })
    }

    pub fn values(&self) -> &[i32] {
        match &self.0.values {
            Integers::Narrow(values) => values,
            Integers::Wide(_) => unreachable!("sampled polynomials are narrow"),
        }
    }

    /// Uniform over -1, 0 and 1.
    pub fn ternary(n: usize) -> Result<Self, Error> {
        with_generator(|random| Self::new((0..n).map(|_| below(3, random) as i32 - 1).collect()))
    }

    /// Exactly [`SPARSE_WEIGHT`] coefficients of -1 or 1. Each place in turn is taken with the
    /// chance that the weight still to be placed gives it, which makes all sets equally likely.
    pub fn sparse(n: usize) -> Result<Self, Error> {
        with_generator(|random| {
            let mut weight = SPARSE_WEIGHT as u64;
            let value = |places: u64| {
                let taken = below(places, random).wrapping_sub(weight) >> 63;
                weight -= taken;
                taken as i32 * (2 * below(2, random) as i32 - 1)
            };
            Self::new((1..=n as u64).rev().map(value).collect())
        })
    }

    /// A discrete Gaussian with deviation [`SIGMA`].
    pub fn error(cpu: &Cpu) -> Result<Self, Error> {
        with_generator(|random| {
            let (mut words, mut values) = ([0u64; 512], vec![0; cpu.params().degree()]);
            for values in values.chunks_mut(words.len()) {
                random.fill_bytes(bytemuck::cast_slice_mut(&mut words));
                cpu.sample(&words, &TAILS, values);
            }
            Self::new(values)
        })
    }
}

/// Uniform below `bound` to within `bound / 2^64`, with no rejection to branch on.
fn below(bound: u64, random: &mut impl RngCore) -> u64 {
    ((u128::from(random.next_u64()) * u128::from(bound)) >> 64) as u64
}

impl Drop for Small {
    fn drop(&mut self) {
        match &mut self.0.values {
            Integers::Narrow(values) => values.iter_mut().zeroize(),
            Integers::Wide(values) => values.iter_mut().zeroize(),
        }
    }
}
