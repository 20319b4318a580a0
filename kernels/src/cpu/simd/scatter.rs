//! Automorphisms, which move whole vectors and permute the lanes of each.

use super::lanes::{L1, Lanes, prefetch};
use crate::math::{Modulus, galois};

/// Words that are moved at once. An aligned tile lands in one other tile.
pub const TILE: usize = 128;

/// What a tile's words are where they land.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Store {
    Canonical,
    /// Added to the canonical words that are there.
    Added,
    Unchanged,
    /// Canonical already, and added to the words that are there.
    AddedUnchanged,
}

/// An automorphism as a map of whole vectors: each moves to another and permutes its lanes.
pub struct Scatter {
    galois: usize,
    degree: usize,
    width: usize,
    /// For each tile, the first word of its destination.
    tiles: Vec<u32>,
    /// For each vector, its destination within that tile and its pattern, both in words.
    moves: Vec<[u8; 2]>,
    patterns: [u64; 8],
}

impl Scatter {
    pub fn new(galois: usize, n: usize, width: usize) -> Self {
        let (mut tiles, mut moves, mut patterns) =
            (vec![0; n / TILE], vec![[0; 2]; n / width], [0; 8]);
        for destination in (0..n).step_by(width) {
            // The source of the first lane fixes those of the others.
            let source = galois::source(galois, destination, n);
            tiles[source / TILE] = (destination / TILE * TILE) as u32;
            moves[source / width] = [destination % TILE, source % width * width].map(|at| at as u8);
            if patterns[source % width] == 0 {
                let field = |lane| galois::source(galois, destination + lane, n) % width;
                let fields = (0..width).map(|lane| (field(lane) as u64) << (lane * 64 / width));
                patterns[source % width] = fields.sum();
            }
        }
        Self { galois, degree: n, width, tiles, moves, patterns }
    }

    /// The first word of the block of `words` that becomes block `index`.
    pub fn source(&self, index: usize, words: usize) -> usize {
        galois::source(self.galois, index * words, self.degree) & !(words - 1)
    }

    /// Where the tile at word `index` goes within an aligned block of `words`.
    #[inline(always)]
    pub(super) fn target<L: Lanes>(&self, index: usize, words: usize) -> usize {
        prefetch::<L1, _>(self.moves.as_ptr(), index / L::WIDTH);
        self.tiles[index / TILE] as usize & (words - 1)
    }

    #[inline(always)]
    pub(super) fn patterns<L: Lanes>(&self, lanes: L) -> [L::Vector; 8] {
        let mut patterns = [lanes.splat(0); 8];
        for (pattern, &fields) in patterns.iter_mut().zip(&self.patterns[..L::WIDTH]) {
            *pattern = lanes.pattern(fields);
        }
        patterns
    }

    /// Moves the tiles from word `index` on into their targets. They are tight, unless `store`
    /// leaves them as they are.
    #[inline(always)]
    pub(super) fn tiles<L: Lanes, const PARTS: usize>(
        &self,
        (lanes, patterns): (L, &[L::Vector; 8]),
        index: usize,
        tiles: [&[u64]; PARTS],
        store: Store,
        outs: [&mut [u64]; PARTS],
    ) {
        assert_eq!(self.width, L::WIDTH);
        let moves = self.moves[index / L::WIDTH..][..TILE / L::WIDTH].as_chunks::<4>().0;
        let (tiles, outs) =
            (tiles.map(|tile| &tile[..TILE]), outs.map(|out| out[..TILE].as_mut_ptr()));
        macro_rules! each_move {
            (|$x:ident, $old:ident| $value:expr) => {{
                if self.galois == 1 {
                    for (tile, out) in tiles.iter().zip(outs) {
                        for at in (0..TILE / L::WIDTH).map(|vector| vector * L::WIDTH) {
                            let ($x, $old) = (lanes.load(tile, at), out.wrapping_add(at).cast::<L::Vector>());
                            // SAFETY: each output holds a tile.
                            unsafe { $old.write_unaligned($value) };
                        }
                    }
                    return;
                }
                for (group, moves) in moves.iter().enumerate() {
                    each_vector!(I {
                        let [target, pattern] = moves[I].map(usize::from);
                        // SAFETY: for this width, `new` keeps each move within the patterns and
                        // within a tile, which each output holds.
                        unsafe {
                            let pattern = patterns.as_ptr().byte_add(8 * pattern).read();
                            for part in 0..PARTS {
                                let $old = outs[part].add(target).cast::<L::Vector>();
                                let words = lanes.load(tiles[part], (4 * group + I) * L::WIDTH);
                                let $x = lanes.permute(words, pattern);
                                $old.write_unaligned($value);
                            }
                        }
                    });
                }
            }};
        }
        match store {
            Store::Unchanged => each_move!(|x, old| x),
            Store::AddedUnchanged => {
                each_move!(|x, old| lanes.add_canonical(x, old.read_unaligned()))
            }
            Store::Canonical => each_move!(|x, old| lanes.leave(x)),
            Store::Added => {
                each_move!(|x, old| lanes.add_canonical(lanes.leave(x), old.read_unaligned()))
            }
        }
    }
}

/// The automorphism alone, on a whole limb.
#[inline(always)]
pub fn permute<L: Lanes>(lanes: L, _: Modulus, scatter: &Scatter, source: &[u64], out: &mut [u64]) {
    let patterns = scatter.patterns(lanes);
    for index in (0..source.len()).step_by(TILE) {
        let out = &mut out[scatter.target::<L>(index, source.len())..];
        scatter.tiles((lanes, &patterns), index, [&source[index..]], Store::Unchanged, [out]);
    }
}
