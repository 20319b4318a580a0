//! The inner product with a key, which is unpacked and regenerated on the way, and the
//! automorphism, which happens as the result is stored.
//!
//! Each step is a short loop over a tile in L1.

use std::sync::Arc;

use super::cipher::{DRAW, Uniform};
use super::lanes::{Groups, L1, Lanes, ONCE, prefetch};
use super::plain::PlainLimb;
use super::scatter::{Scatter, Store, TILE};
use super::uniform;
use crate::math::{Modulus, packing};

type Tile = [u64; TILE];

/// The most digits whose tiles are held at once.
const RUN: usize = 8;
/// Words of scratch space: the two sums, and for each digit its values and the key's two halves.
pub const KEY_SCRATCH: usize = (2 + 3 * RUN) * TILE;

/// One limb of one digit, with the key's limb that it meets.
pub struct DigitLimb<'a> {
    pub values: PlainLimb<'a>,
    /// The digit's own limbs are canonical. Its converted ones are ready.
    pub canonical: bool,
    pub packed: &'a [u8],
    pub uniform: &'a Uniform,
    pub stream: u64,
}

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
    for index in (start..start + words).step_by(TILE) {
        let (next, ahead) = if index + TILE < start + words { (term, index + TILE) } else { next };
        let target = term.scatter.target::<L>(index, words);
        let out = [&mut first[target..], &mut second[target..]];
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

/// Starts a sum from its addend, and fetches the next tile of that.
#[inline(always)]
fn begin<L: Lanes>(
    lanes: L,
    addend: Option<&[u64]>,
    factor: Option<L::Factor>,
    coming: Option<*const u64>,
    total: &mut Tile,
) {
    let Some(addend) = addend else { return total.fill(0) };
    let coming = coming.unwrap_or(addend.as_ptr());
    for at in (0..TILE).step_by(L::GROUP) {
        for line in 0..L::GROUP / 8 {
            prefetch::<L1, _>(coming, at + 8 * line);
        }
        let mut x = lanes.enter_group(lanes.load_group(addend, at));
        if let Some(factor) = factor {
            each_vector!(I { x[I] = lanes.mul(x[I], factor) });
        }
        lanes.store_group(total, at, x);
    }
}

/// One tile of the key's two halves, entered. The cipher needs no memory, so it covers the wait
/// for the next tile.
#[inline(always)]
fn expand<L: Lanes>(
    lanes: L,
    prime: Modulus,
    (digit, index): (&DigitLimb, usize),
    (next, ahead): (&DigitLimb, usize),
    [stored, drawn]: &mut [Tile; 2],
) {
    let packed = &digit.packed[packing::bytes(index)..][..packing::bytes(TILE)];
    let packed = packed.as_chunks::<{ packing::bytes(DRAW) }>().0;
    let next_packed = next.packed.as_ptr().wrapping_add(packing::bytes(ahead));
    let next_values = next.values.values.as_ptr().wrapping_add(ahead >> next.values.log_repeat);
    let halves = stored.as_chunks_mut::<DRAW>().0.iter_mut().zip(drawn.as_chunks_mut().0);
    let source = (digit.uniform, digit.stream);
    for (draw, (packed, (stored, drawn))) in packed.iter().zip(halves).enumerate() {
        unroll!(LINE in [0, 1, 2, 3] {
            prefetch::<ONCE, _>(next_packed, packing::bytes(DRAW) * draw + 64 * LINE);
            prefetch::<L1, _>(next_values, DRAW * draw + 8 * LINE);
        });
        for at in (0..DRAW).step_by(L::GROUP) {
            each_vector!(I {
                lanes.store(stored, at + I * L::WIDTH, lanes.unpack(packed, at + I * L::WIDTH));
            });
        }
        uniform::draw(lanes, prime, source, index + draw * DRAW, drawn);
    }
}

/// One tile of a digit's ready values: in place, or else in `spare`.
#[inline(always)]
fn ready<'a, L: Lanes>(
    lanes: L,
    digit: &'a DigitLimb,
    index: usize,
    spare: &'a mut Tile,
) -> &'a Tile {
    let whole = digit.values.values.get(index..).and_then(<[u64]>::first_chunk);
    match whole.filter(|_| digit.values.log_repeat == 0) {
        Some(ready) if !(digit.canonical && L::CONVERTS) => return ready,
        Some(canonical) => {
            for at in (0..TILE).step_by(L::GROUP) {
                let entered = lanes.enter_group(lanes.load_group(canonical, at));
                lanes.store_group(spare, at, lanes.ready_group(entered));
            }
        }
        None => {
            for at in (0..TILE).step_by(L::GROUP) {
                lanes.store_group(spare, at, digit.values.group(lanes, index + at));
            }
        }
    }
    spare
}

/// Adds each digit's values times each half of the key to that half's tight total, and fetches
/// the tiles that the totals go to.
#[inline(always)]
fn add_products<L: Lanes>(
    lanes: L,
    values: &[&Tile],
    halves: &[[Tile; 2]],
    fetch: [*const u64; 2],
    [first, second]: &mut [Tile; 2],
) {
    let key = lanes.vectors(halves.as_flattened().as_flattened());
    let vectors = TILE / L::WIDTH;
    for pair in 0..vectors / 2 {
        let (i, j) = (2 * pair * L::WIDTH, (2 * pair + 1) * L::WIDTH);
        for line in 0..L::WIDTH / 4 {
            prefetch::<L1, _>(fetch[0], i + 8 * line);
            prefetch::<L1, _>(fetch[1], i + 8 * line);
        }
        let mut sums = lanes.resume_group([
            lanes.load(first, i),
            lanes.load(first, j),
            lanes.load(second, i),
            lanes.load(second, j),
        ]);
        for (&values, key) in values.iter().zip(key.chunks_exact(2 * vectors)) {
            let x = [lanes.load(values, i), lanes.load(values, j)];
            each_vector!(I {
                sums[I] = lanes.mul_add_at(sums[I], x[I % 2], &key[I / 2 * vectors + 2 * pair + I % 2]);
            });
        }
        let sums = lanes.reduce_group(sums, 4 * values.len());
        each_vector!(I { lanes.store(if I < 2 { first } else { second }, [i, j][I % 2], sums[I]) });
    }
}
