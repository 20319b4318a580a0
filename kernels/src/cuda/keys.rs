//! Switching keys: expanded once on the card if there is room, and otherwise at each use.

use std::sync::Arc;

use super::Cuda;
use super::arguments::{StoredDigit, View};
use super::lists::StoredDigits;
use super::poly::{gap, view};
use super::queue::{Buffer, Out, Pinned};
use super::residency::Lease;
use super::source::THREADS;
use crate::device::{Basis, KeyShape, Seed, StoredKey};
use crate::math::packing;

/// Words that a block expands: enough to pay for making its AES table.
const BLOCK_WORDS: usize = 1 << 14;

/// A switching key, on the card or ready to be streamed to it.
pub struct CudaKey {
    pub(super) shape: KeyShape,
    place: Place,
}

enum Place {
    Card {
        words: Arc<Buffer>,
        _lease: Lease,
    },
    /// The stored form is 0.39 of the size, and the bus is far slower than the expansion.
    Host {
        packed: Pinned,
        seed: Seed,
    },
}

/// A key on the card: for each digit, `b` and then `a` over `basis`.
pub(super) struct ExpandedKey {
    words: Arc<Buffer>,
    basis: Basis,
}

impl ExpandedKey {
    /// One half of the first digit.
    pub fn view(&self, cuda: &Cuda, half: usize, basis: Basis) -> View {
        view(self.words.word(half * self.basis.len() * cuda.degree()), self.basis, basis)
    }
}

impl CudaKey {
    pub(super) fn load(cuda: &Cuda, key: &StoredKey) -> Self {
        match cuda.shared.residency.lease(16 * key.shape.rows() * cuda.degree()) {
            Some(_lease) => {
                let packed = Buffer::upload(&cuda.stream, &key.body);
                let words = expand(cuda, &packed, key.seed, key.shape, key.shape.basis());
                Self { shape: key.shape, place: Place::Card { words, _lease } }
            }
            None => Self::streamed(cuda, key),
        }
    }

    pub(super) fn streamed(cuda: &Cuda, key: &StoredKey) -> Self {
        let place = Place::Host { packed: Pinned::new(&cuda.stream, &key.body), seed: key.seed };
        Self { shape: key.shape, place }
    }

    /// The temporary words that [`Self::fetch`] takes.
    pub(super) fn scratch(&self, cuda: &Cuda, basis: Basis) -> usize {
        match self.place {
            Place::Card { .. } => 0,
            Place::Host { .. } => 2 * self.shape.digits(basis.limbs) * basis.len() * cuda.degree(),
        }
    }

    /// The key on the card, over `basis` at least.
    pub(super) fn fetch(&self, cuda: &Cuda, basis: Basis) -> ExpandedKey {
        let Self { shape, place } = self;
        assert_eq!(shape.special, basis.special, "the key has other special primes");
        match place {
            Place::Card { words, .. } => {
                ExpandedKey { words: Arc::clone(words), basis: shape.basis() }
            }
            Place::Host { packed, seed } => {
                let rows = shape.digits(basis.limbs) * shape.basis().len();
                let packed = packed.fetch(rows * packing::bytes(cuda.degree()));
                ExpandedKey { words: expand(cuda, &packed, *seed, *shape, basis), basis }
            }
        }
    }
}

fn expand(cuda: &Cuda, packed: &Buffer, seed: Seed, shape: KeyShape, basis: Basis) -> Arc<Buffer> {
    let digits = shape.digits(basis.limbs);
    let words = cuda.limbs(2 * digits * basis.len());
    let job = |digit| StoredDigit {
        packed: packed.word(0),
        out: Out(words.word(0)),
        seed: bytemuck::cast(seed),
        gap: gap(shape.basis(), basis),
        digit,
    };
    let blocks = [cuda.degree().div_ceil(BLOCK_WORDS), basis.len()];
    for jobs in Vec::from_iter((0..digits as u32).map(job)).chunks(StoredDigits::MOST) {
        cuda.launch(c"expand_key", blocks, THREADS, StoredDigits::new(cuda.ring(basis), jobs));
    }
    Arc::new(words)
}
