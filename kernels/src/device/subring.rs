//! The words of a polynomial in a ring of another degree, worked out on the host.

use rayon::prelude::*;

use super::Basis;
use crate::Params;

/// What [`Device::import`](super::Device::import) gives in the ring of `params`, for the limbs of
/// `basis` laid end to end.
pub(super) fn parts(words: &[u64], basis: Basis, params: &Params) -> Vec<Vec<u64>> {
    let (from, to) = (words.len() / basis.len(), params.degree());
    let (parts, repeats) = ((from / to).max(1), (to / from).max(1));
    let part = |part: usize| {
        let mut out = vec![0; basis.len() * to];
        let limbs = out.par_chunks_mut(to).zip(words.par_chunks(from));
        limbs.enumerate().for_each(|(row, (out, limb))| {
            let prime = params.prime(basis, row).value();
            for (run, &word) in out.chunks_mut(repeats).zip(limb[part..].iter().step_by(parts)) {
                run.fill(divide(word, parts as u64, prime));
            }
        });
        out
    };
    (0..parts).map(part).collect()
}

/// `word / ratio` modulo a prime that is 1 modulo `ratio`, a power of two.
fn divide(word: u64, ratio: u64, prime: u64) -> u64 {
    (word + (word.wrapping_neg() & (ratio - 1)) * prime) >> ratio.ilog2()
}
