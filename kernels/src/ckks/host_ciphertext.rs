//! Ciphertexts in main memory, and their stored form.

use std::io::{Read, Write};

use rayon::prelude::*;

use crate::cpu::Cpu;
use crate::device::{Basis, Device, Seed};
use crate::math::packing;
use crate::{Error, Params};

/// A ciphertext on its way to or from a device.
#[derive(Clone, PartialEq, Eq)]
pub struct HostCiphertext {
    pub(crate) parts: [Vec<u64>; 2],
    pub(crate) level: u8,
    /// What the second part was drawn from, if it still is.
    pub(crate) seed: Option<Seed>,
}

impl std::fmt::Debug for HostCiphertext {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("HostCiphertext").field("level", &self.level).finish_non_exhaustive()
    }
}

impl HostCiphertext {
    /// Its limbs, less one.
    pub fn level(&self) -> u8 {
        self.level
    }

    /// The same ciphertext, with only its first limb.
    pub fn at_level_zero(mut self) -> Self {
        let limbs = usize::from(self.level) + 1;
        self.parts.iter_mut().for_each(|part| part.truncate(part.len() / limbs));
        Self { level: 0, ..self }
    }

    /// Writes [`Params::stored_ciphertext_bytes`] bytes: a flag, the first part packed, and the
    /// second part packed or as a seed.
    pub fn write(&self, params: &Params, output: &mut impl Write) -> Result<(), Error> {
        output.write_all(&[self.seed.is_some().into()])?;
        write_poly(params, &self.parts[0], output)?;
        match &self.seed {
            Some(seed) => Ok(output.write_all(seed)?),
            None => write_poly(params, &self.parts[1], output),
        }
    }

    /// Reads a ciphertext that must be at `level`, and checks every residue.
    pub fn read(cpu: &Cpu, level: u8, input: &mut impl Read) -> Result<Self, Error> {
        cpu.params().check_level(level)?;
        let basis = Basis::at(level.into());
        let [flag] = read_array(input)?;
        if flag > 1 {
            return Err(Error::Malformed("a ciphertext is neither seeded nor full"));
        }
        let first = read_poly(cpu.params(), basis, input)?;
        let seed = (flag == 1).then(|| read_array(input)).transpose()?;
        let second = match &seed {
            Some(seed) => uniform_half(cpu, seed, basis),
            None => read_poly(cpu.params(), basis, input)?,
        };
        Ok(Self { parts: [first, second], level, seed })
    }
}

pub(super) fn uniform_half(cpu: &Cpu, seed: &Seed, basis: Basis) -> Vec<u64> {
    let n = cpu.params().degree();
    let mut words = vec![0; basis.len() * n];
    let limbs = words.par_chunks_mut(n).enumerate();
    limbs.for_each(|(row, limb)| cpu.uniform(seed, 0, cpu.prime_index(basis, row), limb));
    words
}

pub(super) fn read_array<const N: usize>(input: &mut impl Read) -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}

pub(super) fn write_poly(
    params: &Params,
    words: &[u64],
    output: &mut impl Write,
) -> Result<(), Error> {
    let mut packed = vec![0; packing::bytes(params.degree())];
    for limb in words.chunks(params.degree()) {
        packing::pack(limb, &mut packed);
        output.write_all(&packed)?;
    }
    Ok(())
}

pub(super) fn read_poly(
    params: &Params,
    basis: Basis,
    input: &mut impl Read,
) -> Result<Vec<u64>, Error> {
    let mut packed = vec![0; packing::bytes(params.degree())];
    let mut words = vec![0; basis.len() * params.degree()];
    for (row, limb) in words.chunks_mut(params.degree()).enumerate() {
        input.read_exact(&mut packed)?;
        packing::unpack(&packed, limb);
        let prime = params.prime(basis, row).value();
        if limb.iter().any(|&word| word >= prime) {
            return Err(Error::Malformed("a residue is not below its prime"));
        }
    }
    Ok(words)
}
