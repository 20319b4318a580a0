//! Makes switching keys.

use std::sync::OnceLock;

use rayon::prelude::*;
use zeroize::Zeroizing;

use super::SecretKey;
use super::foreign_secret::Foreign;
use super::mod_raise_messages::ModRaiseMessages;
use super::sampling::{self, Small};
use crate::Error;
use crate::cpu::{Expression, Limb, Mask, Pages, Uniform, transpose};
use crate::device::{Basis, Coefficients, Integers, KeyShape, Seed, StoredKey};
use crate::math::{galois, packing};
use crate::params::KeyKind;

/// Makes the keys of one set. Its sparse secret ties a bootstrap's keys together, and is
/// wiped with it.
pub(super) struct KeyGenerator<'a> {
    key: &'a SecretKey,
    /// The secrets of the rings that ciphertexts may come from.
    sources: &'a [SecretKey],
    pub sparse: Small,
    mod_raise: OnceLock<ModRaiseMessages>,
    /// The dense secret in NTT form, for each prime.
    dense: Vec<OnceLock<Zeroizing<Limb>>>,
}

impl<'a> KeyGenerator<'a> {
    pub fn new(key: &'a SecretKey) -> Result<Self, Error> {
        let dense = key.params().primes().iter().map(|_| OnceLock::new()).collect();
        let sparse = Small::sparse(key.params().degree())?;
        Ok(Self { key, sources: &[], sparse, mod_raise: OnceLock::new(), dense })
    }

    pub fn among(self, sources: &'a [SecretKey]) -> Self {
        Self { sources, ..self }
    }

    pub fn key(&self, kind: KeyKind, shape: KeyShape) -> Result<StoredKey, Error> {
        let mut body = Pages::new(shape.rows() * packing::bytes(self.key.params().degree()));
        Ok(StoredKey { shape, seed: self.fill(kind, shape, &mut body)?, body })
    }

    /// Writes the packed half of a key, and returns the seed of the other.
    ///
    /// Digit `d` is `e - a * to`, plus `P * from` on the digit's own limbs.
    pub fn fill(&self, kind: KeyKind, shape: KeyShape, body: &mut [u8]) -> Result<Seed, Error> {
        let (cpu, params, basis) = (&self.key.cpu, self.key.params(), shape.basis());
        let seed = sampling::seed()?;
        let digits = (0..shape.digits(basis.limbs)).into_par_iter();
        let mut errors: Vec<Small> = digits.map(|_| Small::error(cpu)).collect::<Result<_, _>>()?;
        if let KeyKind::ModRaise(phase) = kind {
            // With one digit and no special prime, the message shares the error's NTT.
            assert!(errors.len() == 1 && shape.special == 0);
            errors[0] = self.mod_raise_message(phase, &errors[0]);
        }
        let (foreign, uniform) = (Foreign::find(kind, shape, self.sources)?, Uniform::new(&seed));
        let bytes = packing::bytes(params.degree());
        let rows =
            transpose(body.chunks_mut(basis.len() * bytes).map(|digit| digit.chunks_mut(bytes)));
        rows.into_par_iter().with_max_len(1).enumerate().for_each(|(row, outs)| {
            let special_product = cpu.special_product(basis, row);
            let dense = self.dense(basis, row);
            let other = match (kind, &foreign) {
                (KeyKind::ModRaise(_), _) => None,
                (KeyKind::ToSparse, _) => Some(cpu.residues(&self.sparse.0, basis, row)),
                (_, Some(foreign)) => Some(foreign.residues(cpu, basis, row)),
                (_, None) => Some(self.derived(kind, basis, row)),
            };
            let (from, to) = match (kind, other.as_ref().map(|limb| &limb[..])) {
                (KeyKind::Galois(_) | KeyKind::ToSparse, Some(other)) => (Some(dense), other),
                (_, other) => (other, dense),
            };
            for (digit, out) in outs.into_iter().enumerate() {
                let own = shape.digit_rows(digit, basis.limbs).contains(&row);
                let from = from.filter(|_| own).map(|from| (from, special_product));
                let stream = Uniform::stream(digit, cpu.prime_index(basis, row));
                let mask = Mask { uniform: &uniform, stream, to, from };
                packing::pack(&cpu.masked(&errors[digit].0, &mask, basis, row), out);
            }
        });
        Ok(seed)
    }

    fn dense(&self, basis: Basis, row: usize) -> &[u64] {
        let SecretKey { cpu, secret } = self.key;
        self.dense[cpu.prime_index(basis, row)].get_or_init(|| cpu.residues(&secret.0, basis, row))
    }

    /// The message of one ModRaise key, plus its error.
    fn mod_raise_message(&self, phase: u8, error: &Small) -> Small {
        let cpu = &self.key.cpu;
        // Built outside the lock: a thread that held it could steal another key from rayon.
        let shared = self.mod_raise.get().unwrap_or_else(|| {
            let shared = ModRaiseMessages::new(cpu, self.sparse.values());
            self.mod_raise.get_or_init(|| shared)
        });
        let mut message = shared.message(cpu, phase);
        message.iter_mut().zip(error.values()).for_each(|(sum, &error)| *sum += i64::from(error));
        let values = Integers::Wide(std::mem::take(&mut message));
        Small(Coefficients { degree: self.key.params().degree(), real: false, values })
    }

    /// The other side of the switch, where it comes from the dense secret.
    fn derived(&self, kind: KeyKind, basis: Basis, row: usize) -> Zeroizing<Limb> {
        let (cpu, dense) = (&self.key.cpu, self.dense(basis, row));
        if let KeyKind::Galois(galois) = kind {
            return cpu.permute(galois::inverse(galois, dense.len()), dense).into();
        }
        let mut square = Zeroizing::new(cpu.limb());
        let expression =
            Expression { products: vec![(dense, dense)], multiplier: 1, ..Default::default() };
        cpu.evaluate(&expression, basis, row, &mut square);
        square
    }
}
