//! Polynomials and keys in main memory.

use super::Limb;
use super::simd::Uniform;
use super::tasks::transpose;
use crate::device::{Basis, StoredKey};

/// A polynomial in main memory.
pub struct CpuPoly {
    pub(super) basis: Basis,
    pub(super) limbs: Vec<Limb>,
}

impl CpuPoly {
    /// The limb at `row` of `basis`.
    pub(super) fn limb(&self, basis: Basis, row: usize) -> &[u64] {
        &self.limbs[basis.row_in(row, self.basis)]
    }

    /// Assembles polynomials from their limbs, given row by row.
    pub(super) fn from_rows(basis: Basis, rows: Vec<Vec<Limb>>) -> Vec<Self> {
        transpose(rows).into_iter().map(|limbs| Self { basis, limbs }).collect()
    }
}

/// A switching key, held as it is stored. Regenerating its uniform half is faster than reading it.
pub struct CpuKey {
    pub(super) stored: StoredKey,
    pub(super) uniform: Uniform,
}

impl zeroize::Zeroize for CpuPoly {
    fn zeroize(&mut self) {
        self.limbs.iter_mut().zeroize();
    }
}
