//! What each switching key is for, and the secret that it is under.

use crate::device::KeyShape;

/// Non-zero coefficients in the secret that a bootstrap uses around ModRaise.
pub(crate) const SPARSE_WEIGHT: usize = 32;

/// The kind of secret that a key is encrypted under.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Secret {
    /// Uniform ternary.
    Dense,
    /// Ternary, of weight [`SPARSE_WEIGHT`].
    Sparse,
}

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
    ModRaise(u8),
    /// From another ring's secret: all of a smaller ring's, or one part of a larger ring's.
    FromRing { log_n: u8, part: u8 },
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
