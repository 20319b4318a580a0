//! One row of a sum of key products, to which several threads add at once.
//!
//! Modular sums are exact, so the order in which terms arrive does not show in the result.

use std::sync::Mutex;

use super::memory::{lock, with_scratch};
use super::simd::{KEY_SCRATCH, KeyTerm, Store};
use super::tasks::for_each;
use super::{Cpu, Limb};
use crate::math::Modulus;

/// One block of both parts.
struct Block<'a> {
    parts: [&'a mut [u64]; 2],
    written: bool,
}

pub(super) struct Total<'a> {
    cpu: &'a Cpu,
    prime: Modulus,
    blocks: Vec<Mutex<Block<'a>>>,
}

impl<'a> Total<'a> {
    /// `parts` are two limbs, which are `written` if they already hold something to add to.
    pub fn new(cpu: &'a Cpu, prime: Modulus, parts: &'a mut [Limb], written: bool) -> Self {
        let [first, second] = parts else { unreachable!("a ciphertext has two parts") };
        let blocks = first.chunks_mut(cpu.block()).zip(second.chunks_mut(cpu.block()));
        let blocks = blocks.map(|parts| Mutex::new(Block { parts: parts.into(), written }));
        Self { cpu, prime, blocks: blocks.collect() }
    }

    pub fn add(&self, term: &KeyTerm) {
        if term.digits.is_empty() && term.addends.iter().all(Option::is_none) {
            return;
        }
        let words = self.cpu.block();
        // In the order of their sources, so that the key streams straight through.
        let mut blocks: Vec<_> = self.blocks.iter().enumerate().collect();
        blocks.sort_by_cached_key(|&(index, _)| term.scatter.source(index, words));
        for_each(blocks, |source, (_, block)| {
            let Block { parts: [first, second], written } = &mut *lock(block);
            let store =
                if std::mem::replace(written, true) { Store::Added } else { Store::Canonical };
            let blocks = [source, (source + 1) % self.blocks.len()].map(|at| (term, at * words));
            with_scratch(KEY_SCRATCH, |scratch| {
                self.cpu.kernels.key_product(self.prime, blocks, store, scratch, [first, second]);
            });
        });
    }

    /// A sum with no terms is zero.
    pub fn finish(self) {
        for mut block in self.blocks.iter().map(lock).filter(|block| !block.written) {
            block.parts.iter_mut().for_each(|part| part.fill(0));
        }
    }
}

impl Cpu {
    /// One row of both parts of a sum of terms.
    pub(super) fn sum_terms(&self, prime: Modulus, terms: &[KeyTerm]) -> Vec<Limb> {
        let mut parts = vec![self.limb(), self.limb()];
        let total = Total::new(self, prime, &mut parts, false);
        for_each(terms, |_, term| total.add(term));
        total.finish();
        parts
    }
}
