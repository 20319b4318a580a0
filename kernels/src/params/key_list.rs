//! Which switching keys a program needs, in the order in which they are stored.

use std::collections::BTreeMap;

use super::checked::LOG_DEGREES;
use super::{KeyId, KeyKind, Params};
use crate::device::KeyShape;
use crate::math::galois;
use crate::{Error, KeyNeeds, bootstrap};

impl Params {
    /// The shape of a key that the network uses at `level`.
    pub(crate) fn network_shape(&self, level: u8) -> KeyShape {
        KeyShape::new(level.into(), self.spec.special.into())
    }

    /// The shape of a key that brings a ciphertext into this ring. It does so at a small scale, so
    /// a digit is one limb short of the special primes, and the key's own noise vanishes.
    pub(crate) fn change_shape(&self, level: u8) -> KeyShape {
        let shape = self.network_shape(level);
        KeyShape { digit: (shape.special - 1).max(1), ..shape }
    }

    /// The keys that bring a ciphertext here from the ring of degree `2^log_n`: one from a smaller
    /// ring, and from a larger one as many as the ratio of the degrees.
    pub(crate) fn change_keys(&self, log_n: u8) -> impl Iterator<Item = KeyKind> {
        let parts = 1 << log_n.saturating_sub(self.spec.log_n);
        (0..parts).map(move |part| KeyKind::FromRing { log_n, part })
    }

    /// Checks `needs`, which may come from a stranger, and lists its keys.
    pub(crate) fn key_list(&self, needs: &KeyNeeds) -> Result<Vec<(KeyId, KeyShape)>, Error> {
        let mut requests = bootstrap::keys(&self.spec, needs)?;
        for (&step, &level) in &needs.rotations {
            self.check_level(level)?;
            if !(1..self.slots()).contains(&(step as usize)) {
                let last = self.slots() - 1;
                return Err(Error::Params(format!("rotation by {step} is outside 1 to {last}")));
            }
            let kind = KeyKind::Galois(galois::rotation(step as usize, self.degree()));
            requests.push((kind, self.network_shape(level)));
        }
        if let Some(level) = needs.relinearization {
            self.check_level(level)?;
            requests.push((KeyKind::Relinearization, self.network_shape(level)));
        }
        if let Some(level) = needs.conjugation {
            self.check_level(level)?;
            let kind = KeyKind::Galois(galois::conjugation(self.degree()));
            requests.push((kind, self.network_shape(level)));
        }
        for (&log_n, &level) in &needs.changes_from {
            self.check_level(level)?;
            if log_n == self.spec.log_n || !LOG_DEGREES.contains(&log_n) {
                return Err(Error::Params(format!("N = 2^{log_n} is not another ring")));
            }
            requests.extend(self.change_keys(log_n).map(|kind| (kind, self.change_shape(level))));
        }
        let mut keys = BTreeMap::new();
        for (kind, shape) in requests {
            if !self.spec.insecure {
                self.check_key(shape, kind.secret())?;
            }
            let known = keys.entry(KeyId::new(kind, shape)).or_insert(shape);
            known.level = known.level.max(shape.level);
        }
        Ok(keys.into_iter().collect())
    }
}
