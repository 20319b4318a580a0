//! Polynomials on the card.

use super::Cuda;
use super::arguments::View;
use super::queue::{Address, Buffer, Out};
use crate::device::{Basis, Pair};

/// A polynomial on the card: its limbs, end to end.
pub struct CudaPoly {
    pub(super) basis: Basis,
    pub(super) words: Buffer,
}

impl CudaPoly {
    /// One with arbitrary contents.
    pub(super) fn new(cuda: &Cuda, basis: Basis) -> Self {
        Self { basis, words: cuda.limbs(basis.len()) }
    }

    /// Where a kernel writes it.
    pub(super) fn out(&self) -> Out {
        Out(self.words.word(0))
    }

    /// How a kernel reads the limbs of `basis`.
    pub(super) fn view(&self, basis: Basis) -> View {
        view(self.words.word(0), self.basis, basis)
    }
}

pub(super) fn view(words: Address, stored: Basis, basis: Basis) -> View {
    View { words, gap: gap(stored, basis), special: stored.special as u32 }
}

pub(super) fn views(pair: &Pair<Cuda>, basis: Basis) -> [View; 2] {
    pair.each_ref().map(|x| x.view(basis))
}

/// The limbs of the chain that `stored` has beyond `basis`.
///
/// # Panics
/// If `stored` lacks a limb of `basis`, which a kernel would otherwise read out of bounds.
pub(super) fn gap(stored: Basis, basis: Basis) -> u32 {
    let contained = basis.limbs <= stored.limbs && basis.special <= stored.special;
    assert!(contained, "{stored:?} does not contain {basis:?}");
    (stored.limbs - basis.limbs) as u32
}
