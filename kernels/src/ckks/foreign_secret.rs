//! Another ring's secret, as the message of a key that changes rings.

use zeroize::Zeroizing;

use super::SecretKey;
use crate::Error;
use crate::cpu::{Cpu, Limb};
use crate::device::{Basis, KeyShape};
use crate::params::KeyKind;

/// One part of the secret of the ring that a ciphertext leaves. `ring_change` defines the parts.
pub(super) struct Foreign<'a> {
    key: &'a SecretKey,
    part: usize,
}

impl<'a> Foreign<'a> {
    /// The secret that a key switches from, if it is another ring's.
    pub fn find(
        kind: KeyKind,
        shape: KeyShape,
        sources: &'a [SecretKey],
    ) -> Result<Option<Self>, Error> {
        let KeyKind::FromRing { log_n, part } = kind else { return Ok(None) };
        let found = sources.iter().find(|source| source.params().spec().log_n == log_n);
        let key = found.ok_or_else(|| Error::Params(format!("N = 2^{log_n} has no secret")))?;
        key.params().check_level(shape.level as u8)?;
        Ok(Some(Self { key, part: part.into() }))
    }

    /// One limb of it in `cpu`'s ring. A key holds no message on a special prime, and the two
    /// rings do not share those, so such a limb is arbitrary.
    pub fn residues(&self, cpu: &Cpu, basis: Basis, row: usize) -> Zeroizing<Limb> {
        let (mut limb, SecretKey { cpu: source, secret }) = (Zeroizing::new(cpu.limb()), self.key);
        let ratio = secret.0.degree / limb.len();
        if ratio == 0 {
            return cpu.residues(&secret.0, basis, row);
        }
        if row < basis.limbs {
            let whole = source.residues(&secret.0, Basis { special: 0, ..basis }, row);
            let words = whole[self.part..].iter().step_by(ratio);
            limb.iter_mut().zip(words).for_each(|(word, &value)| *word = value);
        }
        limb
    }
}
