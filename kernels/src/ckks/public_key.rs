//! Encryption for a party that must not decrypt.

use std::io::{Read, Write};

use rayon::prelude::*;
use zeroize::Zeroize;

use super::host_ciphertext::{read_array, read_poly, uniform_half, write_poly};
use super::sampling::Small;
use super::{HostCiphertext, SecretKey};
use crate::Error;
use crate::cpu::{Cpu, Expression};
use crate::device::{Basis, Device, Divisor, Seed};

/// Encrypts at one level. It has one special prime, and dividing by that leaves a fresh ciphertext
/// with only the noise of a rescale.
pub struct PublicKey {
    cpu: Cpu,
    level: u8,
    seed: Seed,
    parts: [Vec<u64>; 2],
}

fn basis(level: u8) -> Basis {
    Basis::extended(level.into(), 1)
}

impl SecretKey {
    /// Makes a public key that encrypts at `level`.
    pub fn public_key(&self, level: u8) -> Result<PublicKey, Error> {
        self.params().check_level(level)?;
        let (seed, parts) = self.mask(None, basis(level))?;
        Ok(PublicKey { cpu: self.cpu.clone(), level, seed, parts })
    }
}

impl PublicKey {
    /// Writes the seed of the uniform half, then the other half packed.
    pub fn write(&self, output: &mut impl Write) -> Result<(), Error> {
        output.write_all(&self.seed)?;
        write_poly(self.cpu.params(), &self.parts[0], output)
    }

    /// Reads a key that must be for `level`, and checks every residue.
    pub fn read(cpu: &Cpu, level: u8, input: &mut impl Read) -> Result<Self, Error> {
        cpu.params().check_level(level)?;
        let seed = read_array(input)?;
        let masked = read_poly(cpu.params(), basis(level), input)?;
        let parts = [masked, uniform_half(cpu, &seed, basis(level))];
        Ok(Self { cpu: cpu.clone(), level, seed, parts })
    }

    /// Encrypts real slots at scale `2^log_scale`.
    pub fn encrypt(&self, slots: &[f64], log_scale: f64) -> Result<HostCiphertext, Error> {
        let (cpu, chain) = (&self.cpu, Basis::at(self.level.into()));
        let plain = cpu.load_plain(cpu.params().encode(slots, log_scale)?);
        let blind = Small::ternary(cpu.params().degree())?;
        let [first, second] = [self.blinded(0, &blind)?, self.blinded(1, &blind)?];
        let mut zero = cpu.divide(&[&first, &second], basis(self.level), Divisor::Special);
        let masked = cpu.add_plain(&zero[0], &plain, chain);
        let parts = [cpu.download(&masked, chain)?, cpu.download(&zero[1], chain)?];
        // Each of these would give the message away.
        zero.iter_mut().chain(&mut [first, second]).for_each(Zeroize::zeroize);
        Ok(HostCiphertext { parts, level: self.level, seed: None })
    }

    /// One part of the key times `blind`, plus a fresh error.
    fn blinded(&self, part: usize, blind: &Small) -> Result<<Cpu as Device>::Poly, Error> {
        let (cpu, basis, n) = (&self.cpu, basis(self.level), self.cpu.params().degree());
        let error = Small::error(cpu)?;
        let mut words = zeroize::Zeroizing::new(vec![0; basis.len() * n]);
        words.par_chunks_mut(n).enumerate().for_each(|(row, out)| {
            let [blind, error] = [blind, &error].map(|x| cpu.residues(&x.0, basis, row));
            let products = vec![(&self.parts[part][row * n..][..n], &blind[..])];
            let expression =
                Expression { products, multiplier: 1, linear: vec![(&error, 1)], constant: 0 };
            cpu.evaluate(&expression, basis, row, out);
        });
        Ok(cpu.upload(&words, basis))
    }
}
