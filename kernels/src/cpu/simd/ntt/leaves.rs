//! The last stages of the NTT, which end within single vectors.

use super::stages::{forward_stages, inverse_stages, subtree};
use crate::cpu::simd::lanes::{Lanes, Next};

/// How a path cuts up the NTT. The defaults suit 32 registers: three stages a pass, and all of a
/// leaf's stages at once.
pub trait Leaves: Lanes {
    /// The largest radix of a pass, 4 or 8.
    const RADIX: usize = 8;
    /// Whether passes may skip reductions, as doubles in radix 4 can: they are exact up to `8q`.
    /// Forward, every second pass does, and values stay within `5.5q`.
    const LAZY: bool = false;
    /// Vectors in a leaf.
    const LEAF: usize = 8;
    /// Whether [`Lanes::forward`] depends on what comes [`Next`].
    const READS_NEXT: bool = false;

    /// Takes each leaf from `first` on to ready values.
    ///
    /// After three stages across its vectors, a leaf interleaves each pair of them once a stage,
    /// which lines the twiddles up as a plain cycle.
    #[inline(always)]
    fn forward_leaves(self, table: &[u64], first: usize, data: &mut [u64]) {
        for (node, leaf) in (first..).zip(data.chunks_exact_mut(8 * Self::WIDTH)) {
            let mut x = [self.splat(0); 8];
            each_of_eight!(I { x[I] = self.load(leaf, I * Self::WIDTH) });
            forward_stages(
                self,
                &mut x,
                [&subtree::<_, 8>(self, table, node); 2],
                (Next::Multiplied, false),
            );
            unroll!(CYCLE in [2, 4, 8] {
                if CYCLE <= Self::WIDTH {
                    let twiddles = &table[4 * node * CYCLE..][..4 * CYCLE];
                    unroll!(I in [0, 2, 4, 6] {
                        let w = self.factor(self.cycle(&twiddles[I / 2 * CYCLE..][..CYCLE]));
                        let inputs = self.zip(x[I], x[I + 1]);
                        [x[I], x[I + 1]] = self.forward(inputs, w, Next::Mixed, CYCLE == 2);
                    });
                }
            });
            unroll!(I in [0, 2, 4, 6] {
                let [low, high] = self.zip(x[I], x[I + 1]);
                self.store(leaf, I * Self::WIDTH, self.ready(low));
                self.store(leaf, (I + 1) * Self::WIDTH, self.ready(high));
            });
        }
    }

    /// Takes each leaf from canonical values to tight ones. The first mirrors node `mirror`.
    #[inline(always)]
    fn inverse_leaves(self, table: &[u64], mirror: usize, source: &[u64], out: &mut [u64]) {
        let leaves =
            source.chunks_exact(8 * Self::WIDTH).zip(out.chunks_exact_mut(8 * Self::WIDTH));
        for (index, (source, leaf)) in leaves.enumerate() {
            let (mut x, node) = ([self.splat(0); 8], mirror - index);
            each_of_eight!(I { x[I] = self.enter(self.load(source, I * Self::WIDTH)) });
            unroll!(I in [0, 2, 4, 6] { [x[I], x[I + 1]] = self.unzip(x[I], x[I + 1]) });
            unroll!(CYCLE in [8, 4, 2] {
                if CYCLE <= Self::WIDTH {
                    let twiddles = &table[4 * node * CYCLE..][..4 * CYCLE];
                    unroll!(I in [0, 2, 4, 6] {
                        let w = self.reverse(self.cycle(&twiddles[(3 - I / 2) * CYCLE..][..CYCLE]));
                        let [low, high] = self.inverse([x[I], x[I + 1]], self.factor(w), CYCLE != 4);
                        [x[I], x[I + 1]] = self.unzip(low, high);
                    });
                }
            });
            inverse_stages(self, &mut x, [&subtree::<_, 8>(self, table, node); 2], (0, false));
            each_of_eight!(I { self.store(leaf, I * Self::WIDTH, x[I]) });
        }
    }
}
