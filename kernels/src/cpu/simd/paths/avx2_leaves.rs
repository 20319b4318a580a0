//! The last four stages of the NTT on AVX2.
//!
//! Sixteen registers hold too few butterflies to cover a long chain of stages. So each loop here
//! is short, and the processor overlaps one turn with the next.

use std::arch::x86_64::*;

use super::avx2::Avx2;
use crate::cpu::simd::lanes::{Doubles, L2, Lanes, Next, Words, prefetch};
use crate::cpu::simd::ntt::{Leaves, forward_stages, inverse_stages};

type V = __m256d;

impl Avx2 {
    intrinsic_methods! {
        /// The low halves of two vectors, and the high ones.
        fn halves(self, x: [V; 2]) -> [V; 2] {
            [_mm256_permute2f128_pd::<0x20>(x[0], x[1]), _mm256_permute2f128_pd::<0x31>(x[0], x[1])]
        }

        /// The same within each half.
        fn quarters(self, x: [V; 2]) -> [V; 2] {
            [_mm256_unpacklo_pd(x[0], x[1]), _mm256_unpackhi_pd(x[0], x[1])]
        }

        /// Words `2 * half` and the next, each twice.
        fn doubled(self, words: &[u64; 4], half: usize) -> V {
            match half {
                0 => _mm256_permute4x64_pd::<0b01_01_00_00>(self.load(words, 0)),
                _ => _mm256_permute4x64_pd::<0b11_11_10_10>(self.load(words, 0)),
            }
        }

        /// A product with a twiddle that serves once, and so is not worth its quotient.
        fn once(self, x: V, w: V) -> V {
            let high = self.times(x, w);
            self.plus(self.remainder(high), self.fused_sub(x, w, high))
        }

        fn split(self, x: [V; 2], w: V) -> [V; 2] {
            let product = self.once(x[1], w);
            [self.plus(x[0], product), self.minus(x[0], product)]
        }

        fn merge(self, x: [V; 2], w: V) -> [V; 2] {
            [self.plus(x[0], x[1]), self.once(self.minus(x[1], x[0]), w)]
        }

        fn pair(self, leaf: &[u64; 16], index: usize) -> [V; 2] {
            [self.load(leaf, 8 * index), self.load(leaf, 8 * index + 4)]
        }

        fn store_pair(self, leaf: &mut [u64; 16], index: usize, x: [V; 2]) -> () {
            self.store(leaf, 8 * index, x[0]);
            self.store(leaf, 8 * index + 4, x[1]);
        }

        /// The subtrees of two leaves side by side, from their slices of the table.
        fn subtrees(self, roots: &[u64; 2], children: &[u64; 4]) -> [[(V, V); 4]; 2] {
            let mut w = [[self.factor(self.splat(roots[0])); 4], [self.factor(self.splat(roots[1])); 4]];
            each_vector!(I { w[I / 2][2 + I % 2] = self.factor(self.splat(children[I])) });
            w
        }

        /// The vectors of two leaves, as the two columns of four rows.
        fn columns(self, words: &[u64; 32]) -> [V; 8] {
            let mut x = [self.splat(0); 8];
            each_of_eight!(I { x[I] = self.load(words, I % 2 * 16 + I / 2 * 4) });
            x
        }

        fn store_columns(self, words: &mut [u64; 32], x: [V; 8]) -> () {
            each_of_eight!(I { self.store(words, I % 2 * 16 + I / 2 * 4, x[I]) });
        }
    }
}

/// The table's words for `count` nodes from `first` on, or for their descendants: `K` for each.
#[inline(always)]
fn twiddles<const K: usize>(table: &[u64], first: usize, count: usize) -> &[[u64; K]] {
    table[K * first..][..K * count].as_chunks().0
}

impl Leaves for Avx2 {
    const RADIX: usize = 4;
    const LAZY: bool = true;
    const LEAF: usize = 4;

    /// No stage within vectors is strict, so the bound grows from 3.4q to 5.6q.
    #[inline(always)]
    fn forward_leaves(self, table: &[u64], first: usize, data: &mut [u64]) {
        let count = data.len() / 16;
        let above =
            twiddles(table, first / 2, count / 2).iter().zip(twiddles(table, first / 2, count / 2));
        for (two, (roots, children)) in data.as_chunks_mut().0.iter_mut().zip(above) {
            prefetch::<L2, _>(children.as_ptr(), 2 * count);
            let (mut x, [left, right]) = (self.columns(two), self.subtrees(roots, children));
            forward_stages(self, &mut x, [&left, &right], (Next::Mixed, false));
            self.store_columns(two, x);
        }
        let leaves = data.as_chunks_mut::<16>().0;
        for (leaf, w) in leaves.iter_mut().zip(twiddles(table, first, count)) {
            prefetch::<L2, _>(w.as_ptr(), 4 * count);
            let x = [self.halves(self.pair(leaf, 0)), self.halves(self.pair(leaf, 1))];
            let w = [self.doubled(w, 0), self.doubled(w, 1)];
            unroll!(I in [0, 1] {
                self.store_pair(leaf, I, self.quarters(self.split(x[I], w[I])));
            });
        }
        for (leaf, w) in leaves.iter_mut().zip(twiddles::<8>(table, first, count)) {
            prefetch::<L2, _>(w.as_ptr(), 8 * count);
            unroll!(I in [0, 1] {
                prefetch::<L2, _>(leaf.as_ptr(), table.len() / 4 + 8 * I);
                let [x, y] = self.quarters(self.split(self.pair(leaf, I), self.load(w, 4 * I)));
                self.store_pair(leaf, I, self.halves([self.ready(x), self.ready(y)]));
            });
        }
    }

    /// The shuffles leave the lanes in reverse, as the mirrored twiddles are.
    #[inline(always)]
    fn inverse_leaves(self, table: &[u64], mirror: usize, source: &[u64], out: &mut [u64]) {
        let (count, leaves) = (out.len() / 16, out.as_chunks_mut::<16>().0);
        let (first, sources) = (mirror + 1 - count, source.as_chunks::<16>().0);
        let last_stage = twiddles::<8>(table, first, count).iter().rev();
        for ((leaf, source), w) in leaves.iter_mut().zip(sources).zip(last_stage) {
            prefetch::<L2, _>(w.as_ptr(), (8 * count).wrapping_neg());
            unroll!(I in [0, 1] {
                prefetch::<L2, _>(source.as_ptr(), 16 * count + 8 * I);
                let [x, y] = self.pair(source, I);
                let [low, high] = self.halves([y, x]);
                let x = self.quarters([self.enter(high), self.enter(low)]);
                self.store_pair(leaf, I, self.merge(x, self.load(w, 4 - 4 * I)));
            });
        }
        for (leaf, w) in leaves.iter_mut().zip(twiddles(table, first, count).iter().rev()) {
            prefetch::<L2, _>(w.as_ptr(), (4 * count).wrapping_neg());
            let w = [self.doubled(w, 1), self.doubled(w, 0)];
            unroll!(I in [0, 1] {
                prefetch::<L2, _>(leaf.as_ptr(), 16 * count + 8 * I);
                let [y, x] = self.quarters(self.pair(leaf, I));
                let [sum, product] = self.merge([x, y], w[I]);
                let [high, low] = self.halves([self.tighten(sum), product]);
                self.store_pair(leaf, I, [low, high]);
            });
        }
        let above =
            twiddles(table, first / 2, count / 2).iter().zip(twiddles(table, first / 2, count / 2));
        for (two, (roots, children)) in out.as_chunks_mut().0.iter_mut().zip(above.rev()) {
            let (mut x, [right, left]) = (self.columns(two), self.subtrees(roots, children));
            inverse_stages(self, &mut x, [&left, &right], (0, true));
            self.store_columns(two, x);
        }
    }
}
