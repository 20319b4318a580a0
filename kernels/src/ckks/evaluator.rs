//! The server's operations that need no key.

use std::sync::atomic::{AtomicU64, Ordering};

use super::{Ciphertext, EvalKeys, HostCiphertext, Plaintext};
use crate::device::{Basis, Coefficients, Device, Divisor, Linear, Pair, Product};
use crate::{Error, Params, bootstrap};

/// Computes on ciphertexts. It holds no secret, and may be shared between threads.
///
/// Each operation takes the `level` at which it works, and reads only that many limbs of its
/// operands. With `rescale`, the result is divided by 2^50 and lies one level lower.
///
/// # Panics
/// Operations panic if an operand lies below `level`, if a key was not among the needs, or on a
/// rescale at level 0. A verified plan does none of these.
pub struct Evaluator<D: Device> {
    pub(crate) device: D,
    pub(crate) keys: EvalKeys<D>,
    pub(crate) boot: bootstrap::Cache<D>,
    pub(crate) rotations: AtomicU64,
    pub(crate) bootstraps: AtomicU64,
}

/// What an evaluator has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Rotations by a step other than 0, conjugations and changes of ring, outside bootstrapping.
    pub rotations: u64,
    /// Runs of the bootstrapping circuit.
    pub bootstraps: u64,
}

impl<D: Device> Evaluator<D> {
    /// Takes a device and the keys that were loaded on it.
    pub fn new(device: D, keys: EvalKeys<D>) -> Self {
        Self {
            device,
            keys,
            boot: bootstrap::Cache::default(),
            rotations: AtomicU64::new(0),
            bootstraps: AtomicU64::new(0),
        }
    }

    /// Replaces its keys. Plaintexts need none, so they can be encoded while the keys are read.
    pub fn set_keys(&mut self, keys: EvalKeys<D>) {
        self.keys = keys;
    }

    /// An evaluator for other keys, which shares this one's device and the bootstrap's tables.
    pub fn with_keys(&self, keys: EvalKeys<D>) -> Self {
        Self { boot: self.boot.clone(), ..Self::new(self.device.clone(), keys) }
    }

    /// The device that does the work.
    pub fn device(&self) -> &D {
        &self.device
    }

    /// The device's parameters.
    pub fn params(&self) -> &Params {
        self.device.params()
    }

    /// The tallies since this evaluator was made.
    pub fn counts(&self) -> Counts {
        Counts {
            rotations: self.rotations.load(Ordering::Relaxed),
            bootstraps: self.bootstraps.load(Ordering::Relaxed),
        }
    }

    /// Copies a ciphertext to the device.
    pub fn upload(&self, x: &HostCiphertext) -> Ciphertext<D> {
        let basis = Basis::at(x.level().into());
        Ciphertext::new(x.parts.each_ref().map(|part| self.device.upload(part, basis)), basis)
    }

    /// Copies a ciphertext's limbs up to `level` from the device, and reports any failure so far.
    pub fn download(&self, x: &Ciphertext<D>, level: u8) -> Result<HostCiphertext, Error> {
        let part = |i: usize| self.device.download(&x.parts[i], Basis::at(level.into()));
        Ok(HostCiphertext { parts: [part(0)?, part(1)?], level, seed: None })
    }

    /// Encodes real slots as a compact plaintext; see [`Params::encode`].
    pub fn encode(&self, slots: &[f64], log_scale: f64) -> Result<Plaintext<D>, Error> {
        Ok(self.load_plain(self.params().encode(slots, log_scale)?))
    }

    /// Copies encoded slots to the device.
    pub fn load_plain(&self, coefficients: Coefficients) -> Plaintext<D> {
        Plaintext { plain: self.device.load_plain(coefficients) }
    }

    /// Transforms a compact plaintext once, for use at `level` and below.
    pub fn expand(&self, plain: &Plaintext<D>, level: u8) -> Plaintext<D> {
        self.expand_over(plain, Basis::at(level.into()))
    }

    pub(crate) fn expand_over(&self, plain: &Plaintext<D>, basis: Basis) -> Plaintext<D> {
        Plaintext { plain: self.device.expand(&plain.plain, basis) }
    }

    /// Adds a plaintext of the same scale.
    pub fn add_plain(&self, x: &Ciphertext<D>, plain: &Plaintext<D>, level: u8) -> Ciphertext<D> {
        let basis = Basis::at(level.into());
        let mut sum = self.device.combine(&linear(&[(x, 1)], 0), basis);
        sum[0] = self.device.add_plain(&sum[0], &plain.plain, basis);
        Ciphertext::new(sum, basis)
    }

    /// `sum(multiplier * x) + constant`. The constant is at the scale of the sum.
    pub fn combine(
        &self,
        terms: &[(&Ciphertext<D>, i128)],
        constant: i128,
        level: u8,
        rescale: bool,
    ) -> Ciphertext<D> {
        let sum = self.device.combine(&linear(terms, constant), Basis::at(level.into()));
        self.finish(vec![sum], level, rescale).remove(0)
    }

    /// One sum of plaintext products for each entry of `sums`.
    pub fn products(
        &self,
        sums: &[Vec<(&Ciphertext<D>, &Plaintext<D>)>],
        level: u8,
        rescale: bool,
    ) -> Vec<Ciphertext<D>> {
        let sums: Vec<Vec<Product<D>>> = sums
            .iter()
            .map(|sum| sum.iter().map(|(x, plain)| (&x.parts, &plain.plain)).collect())
            .collect();
        self.finish(self.device.products(&sums, Basis::at(level.into())), level, rescale)
    }

    /// Divides by 2^50, from `level` to the one below.
    pub fn rescale(&self, x: &Ciphertext<D>, level: u8) -> Ciphertext<D> {
        self.divide(&x.parts, Basis::at(level.into()), Divisor::Rescale)
    }

    pub(crate) fn divide(&self, x: &Pair<D>, basis: Basis, divisor: Divisor) -> Ciphertext<D> {
        let mut parts = self.device.divide(&x.each_ref(), basis, divisor);
        Ciphertext::new([parts.remove(0), parts.remove(0)], basis.after(divisor))
    }

    /// Makes ciphertexts of sums at `level`, after any rescale.
    pub(super) fn finish(
        &self,
        sums: Vec<Pair<D>>,
        level: u8,
        rescale: bool,
    ) -> Vec<Ciphertext<D>> {
        let basis = Basis::at(level.into());
        let finish = |sum| match rescale {
            true => self.divide(&sum, basis, Divisor::Rescale),
            false => Ciphertext::new(sum, basis),
        };
        sums.into_iter().map(finish).collect()
    }
}

pub(crate) fn linear<'a, D: Device>(
    terms: &[(&'a Ciphertext<D>, i128)],
    constant: i128,
) -> Linear<'a, D> {
    let terms = terms.iter().map(|&(x, multiplier)| (&x.parts, multiplier)).collect();
    Linear { terms, constant }
}
