//! Secrets and errors. Each polynomial has its own ChaCha20 stream, keyed by the operating system.

use std::sync::LazyLock;

use rand::{Rng, RngCore, SeedableRng};
use rand_chacha::ChaCha20Rng;
use zeroize::{Zeroize, Zeroizing};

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

/// A generator whose state is overwritten on drop.
struct Generator(ChaCha20Rng);

impl Generator {
    fn new() -> Result<Self, Error> {
        let mut key = Zeroizing::new([0; 32]);
        getrandom::fill(&mut *key).map_err(Error::Randomness)?;
        Ok(Self(ChaCha20Rng::from_seed(*key)))
    }
}

impl Drop for Generator {
    fn drop(&mut self) {
        self.0 = ChaCha20Rng::from_seed([0; 32]);
        std::hint::black_box(&mut self.0);
    }
}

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
        let mut generator = Generator::new()?;
        Ok(Self::new((0..n).map(|_| generator.0.random_range(-1..=1)).collect()))
    }

    /// Exactly [`SPARSE_WEIGHT`] coefficients of -1 or 1.
    pub fn sparse(n: usize) -> Result<Self, Error> {
        let (mut generator, mut values, mut weight) = (Generator::new()?, vec![0; n], 0);
        while weight < SPARSE_WEIGHT {
            let value = &mut values[generator.0.random_range(0..n)];
            weight += usize::from(*value == 0);
            *value = 2 * i32::from(generator.0.random::<bool>()) - 1;
        }
        Ok(Self::new(values))
    }

    /// A discrete Gaussian with deviation [`SIGMA`].
    pub fn error(cpu: &Cpu) -> Result<Self, Error> {
        let (mut generator, mut random) = (Generator::new()?, Zeroizing::new([0u64; 512]));
        let mut values = vec![0; cpu.params().degree()];
        for values in values.chunks_mut(random.len()) {
            generator.0.fill_bytes(bytemuck::cast_slice_mut(&mut *random));
            cpu.sample(&*random, &TAILS, values);
        }
        Ok(Self::new(values))
    }
}

impl Drop for Small {
    fn drop(&mut self) {
        match &mut self.0.values {
            Integers::Narrow(values) => values.iter_mut().zeroize(),
            Integers::Wide(values) => values.iter_mut().zeroize(),
        }
    }
}
