//! Which switching keys a program needs, in the order in which they are stored.

use std::collections::BTreeMap;

use super::{Params, Secret};
use crate::device::KeyShape;
use crate::math::galois;
use crate::{Error, KeyNeeds, bootstrap};

/// What a switching key does. The order of the variants is the stored order, which version 1
/// fixed: a new kind goes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum KeyKind {
    /// From the square of the secret.
    Relinearization,
    /// Precedes the automorphism `X -> X^g`: a rotation or a conjugation.
    Galois(usize),
    /// From the dense secret to the sparse one.
    ToSparse,
    /// From one phase of the sparse secret to the dense one.
    Lift(u8),
}

impl KeyKind {
    /// The secret that the key is encrypted under.
    pub(crate) fn secret(self) -> Secret {
        if self == Self::ToSparse { Secret::Sparse } else { Secret::Dense }
    }
}

/// Names a key. Requests that differ only in level share one key, made at the highest.
/// Keys are stored in the order of their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct KeyId {
    pub(crate) kind: KeyKind,
    special: usize,
    digit: usize,
}

impl KeyId {
    pub(crate) fn new(kind: KeyKind, shape: KeyShape) -> Self {
        Self { kind, special: shape.special, digit: shape.digit }
    }
}

impl Params {
    /// The shape of a key that the network uses at `level`.
    pub(crate) fn network_shape(&self, level: u8) -> KeyShape {
        KeyShape::new(level.into(), self.spec.special.into())
    }

    /// Checks `needs`, which may come from a stranger, and lists its keys.
    pub(crate) fn key_list(&self, needs: &KeyNeeds) -> Result<Vec<(KeyId, KeyShape)>, Error> {
        let mut requests = bootstrap::keys(self, needs)?;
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
