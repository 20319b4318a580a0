//! The inner product with a key, which is unpacked and regenerated on the way, and the
//! automorphism, which happens as the result is stored.

use std::sync::Arc;

use super::key_tiles::{DigitLimb, add_products, begin, expand, ready};
use super::lanes::{L1, Lanes, prefetch};
use super::scatter::{Scatter, Store, TILE};
use crate::math::Modulus;

/// The most digits whose tiles are held at once.
const RUN: usize = 8;
/// Words of scratch space: the two sums, and for each digit its values and the key's two halves.
pub const KEY_SCRATCH: usize = (2 + 3 * RUN) * TILE;

/// One limb of one term of a key switch.
pub struct KeyTerm<'a> {
    pub digits: Vec<DigitLimb<'a>>,
    /// Canonical limbs, each with a factor.
    pub addends: [Option<(&'a [u64], u64)>; 2],
    pub scatter: Arc<Scatter>,
}

/// A term, and the first word of an aligned block.
pub type KeyBlock<'a> = (&'a KeyTerm<'a>, usize);

/// Evaluates the first of `blocks`, and starts to fetch the second. `out` is the block that the
/// first maps to.
#[inline(always)]
pub fn key_product<L: Lanes>(
    lanes: L,
    prime: Modulus,
    [(term, start), next]: [KeyBlock; 2],
    store: Store,
    scratch: &mut [u64],
    out: [&mut [u64]; 2],
) {
    let ([first, second], patterns) = (out, term.scatter.patterns(lanes));
    let (totals, tiles) =
        scratch.as_chunks_mut::<TILE>().0.split_first_chunk_mut::<2>().expect("scratch");
    let (words, (spares, halves)) = (first.len(), tiles.split_at_mut(RUN));
    let halves = halves.as_chunks_mut::<2>().0;
    let mut factors = [None; 2];
    for (prepared, addend) in factors.iter_mut().zip(term.addends) {
        if let Some((_, factor @ 2..)) = addend {
            *prepared = Some(lanes.constant(factor, prime));
        }
    }
    // A ciphertext that is only moved or added stays in words.
    let as_is = match (&term.digits[..], term.addends, store) {
        ([], [Some((x, 1)), Some((y, 1))], Store::Canonical) => Some((x, y, Store::Unchanged)),
        ([], [Some((x, 1)), Some((y, 1))], Store::Added) => Some((x, y, Store::AddedUnchanged)),
        _ => None,
    };
    for index in (start..start + words).step_by(TILE) {
        let (next, ahead) = if index + TILE < start + words { (term, index + TILE) } else { next };
        let target = term.scatter.target::<L>(index, words);
        let out = [&mut first[target..], &mut second[target..]];
        if let Some((x, y, store)) = as_is {
            for line in (0..TILE).step_by(8) {
                prefetch::<L1, _>(x.as_ptr(), ahead + line);
                prefetch::<L1, _>(y.as_ptr(), ahead + line);
            }
            term.scatter.tiles((lanes, &patterns), index, [&x[index..], &y[index..]], store, out);
            continue;
        }
        for part in 0..2 {
            let addend = term.addends[part].map(|(addend, _)| &addend[index..][..TILE]);
            let coming = next.addends[part].map(|(addend, _)| addend[ahead..].as_ptr());
            begin(lanes, addend, factors[part], coming, &mut totals[part]);
        }
        let (mut done, fetch) = (0, [out[0].as_ptr(), out[1].as_ptr()]);
        while done < term.digits.len() {
            let count = (term.digits.len() - done).min(RUN).min(L::ROOM / 2);
            let mut values = [&[0; TILE]; RUN];
            for (i, (spare, halves)) in spares.iter_mut().zip(&mut halves[..count]).enumerate() {
                let digit = &term.digits[done + i];
                let next = next.digits.get(done + i).unwrap_or(digit);
                expand(lanes, prime, (digit, index), (next, ahead), halves);
                values[i] = ready(lanes, digit, index, spare);
            }
            // Short sums are unrolled, which spares them the loop and its copies.
            match count {
                1 => add_products(lanes, &values[..1], &halves[..1], fetch, totals),
                2 => add_products(lanes, &values[..2], &halves[..2], fetch, totals),
                3 => add_products(lanes, &values[..3], &halves[..3], fetch, totals),
                _ if L::ROOM == 8 => add_products(lanes, &values[..4], &halves[..4], fetch, totals),
                _ => add_products(lanes, &values[..count], &halves[..count], fetch, totals),
            }
            done += count;
        }
        term.scatter.tiles((lanes, &patterns), index, [&totals[0], &totals[1]], store, out);
    }
}
