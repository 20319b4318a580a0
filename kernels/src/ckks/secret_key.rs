//! The client's secret, and encryption under it.

use std::io::{Read, Write};

use rayon::prelude::*;
use zeroize::Zeroizing;

use super::HostCiphertext;
use super::host_ciphertext::uniform_half;
use super::sampling::{self, Small};
use crate::cpu::{Cpu, Expression};
use crate::device::{Basis, Coefficients, Device, Seed};
use crate::{Error, Params};

/// A uniform ternary secret. It is wiped on drop and cannot be printed.
pub struct SecretKey {
    pub(super) cpu: Cpu,
    pub(super) secret: Small,
}

impl SecretKey {
    /// Draws a secret from the operating system's randomness.
    pub fn generate(cpu: &Cpu) -> Result<Self, Error> {
        Ok(Self { cpu: cpu.clone(), secret: Small::ternary(cpu.params().degree())? })
    }

    /// The parameters that it was made for.
    pub fn params(&self) -> &Params {
        self.cpu.params()
    }

    /// Writes N/4 bytes: two bits for each coefficient.
    pub fn write(&self, output: &mut impl Write) -> Result<(), Error> {
        let byte = |four: &[i32]| four.iter().rev().fold(0, |byte, &x| byte << 2 | (x + 1) as u8);
        let bytes: Zeroizing<Vec<u8>> =
            Zeroizing::new(self.secret.values().chunks(4).map(byte).collect());
        Ok(output.write_all(&bytes)?)
    }

    /// Reads what [`Self::write`] wrote.
    pub fn read(cpu: &Cpu, input: &mut impl Read) -> Result<Self, Error> {
        let n = cpu.params().degree();
        let mut bytes = Zeroizing::new(vec![0; n / 4]);
        input.read_exact(&mut bytes)?;
        let value = |i: usize| i32::from(bytes[i / 4] >> (i % 4 * 2) & 3) - 1;
        let secret = Small::new((0..n).map(value).collect());
        if secret.values().contains(&2) {
            return Err(Error::Malformed("a coefficient of the secret key is not -1, 0 or 1"));
        }
        Ok(Self { cpu: cpu.clone(), secret })
    }

    /// Encrypts real slots at scale `2^log_scale`. The result's uniform half is stored as a seed.
    pub fn encrypt(
        &self,
        slots: &[f64],
        level: u8,
        log_scale: f64,
    ) -> Result<HostCiphertext, Error> {
        self.params().check_level(level)?;
        let plain = self.params().encode(slots, log_scale)?;
        let (seed, parts) = self.mask(Some(&plain), Basis::at(level.into()))?;
        Ok(HostCiphertext { parts, level, seed: Some(seed) })
    }

    /// `(plain + e - a s, a)` with a fresh `e`, and the fresh seed of `a`.
    pub(super) fn mask(
        &self,
        plain: Option<&Coefficients>,
        basis: Basis,
    ) -> Result<(Seed, [Vec<u64>; 2]), Error> {
        let (cpu, n) = (&self.cpu, self.params().degree());
        let (seed, error) = (sampling::seed()?, Small::error(cpu)?);
        let uniform = uniform_half(cpu, &seed, basis);
        let mut masked = vec![0; uniform.len()];
        masked.par_chunks_mut(n).zip(uniform.par_chunks(n)).enumerate().for_each(
            |(row, (out, a))| {
                let secret = cpu.residues(&self.secret.0, basis, row);
                let addends: Vec<_> = plain
                    .into_iter()
                    .chain([&error.0])
                    .map(|x| cpu.residues(x, basis, row))
                    .collect();
                let expression = Expression {
                    products: vec![(a, &secret)],
                    multiplier: self.params().prime(basis, row).neg(1),
                    linear: addends.iter().map(|addend| (&addend[..], 1)).collect(),
                    constant: 0,
                };
                cpu.evaluate(&expression, basis, row, out);
            },
        );
        Ok((seed, [masked, uniform]))
    }
}
