//! The steps of a key product, each a short loop over a tile in L1.

use super::cipher::{DRAW, Uniform};
use super::lanes::{Groups, L1, Lanes, ONCE, prefetch};
use super::plain::PlainLimb;
use super::scatter::TILE;
use super::uniform;
use crate::math::{Modulus, packing};

type Tile = [u64; TILE];

/// One limb of one digit, with the key's limb that it meets.
pub struct DigitLimb<'a> {
    pub values: PlainLimb<'a>,
    /// The digit's own limbs are canonical. Its converted ones are ready.
    pub canonical: bool,
    pub packed: &'a [u8],
    pub uniform: &'a Uniform,
    pub stream: u64,
}

/// Starts a sum from its addend, and fetches the next tile of that.
#[inline(always)]
pub fn begin<L: Lanes>(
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
pub fn expand<L: Lanes>(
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
pub fn ready<'a, L: Lanes>(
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
pub fn add_products<L: Lanes>(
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
