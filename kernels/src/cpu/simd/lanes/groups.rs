//! Four vectors at once, which covers the latency of each.

use super::modular::Lanes;
use super::words::{L2, Words, prefetch};

pub type Group<L> = [<L as Words>::Vector; 4];

/// How far ahead of a stream to prefetch, in words.
const AHEAD: usize = 256;

/// A group of sums of any length.
pub struct Sums<L: Lanes> {
    vectors: [L::Sum; 4],
    room: usize,
}

/// The operations of [`Lanes`] on whole groups.
pub trait Groups: Lanes {
    /// Words in a group.
    const GROUP: usize = 4 * Self::WIDTH;

    /// The group that holds word `index`.
    #[inline(always)]
    fn load_group(self, words: &[u64], index: usize) -> Group<Self> {
        assert!(index | (Self::GROUP - 1) < words.len());
        // SAFETY: the slice reaches the last word of the group.
        unsafe {
            words.as_ptr().add(index & !(Self::GROUP - 1)).cast::<Group<Self>>().read_unaligned()
        }
    }

    /// The same, from a limb that streams from memory.
    #[inline(always)]
    fn stream(self, words: &[u64], index: usize) -> Group<Self> {
        for line in 0..Self::GROUP / 8 {
            prefetch::<L2, _>(words.as_ptr(), index + AHEAD + 8 * line);
        }
        self.load_group(words, index)
    }

    #[inline(always)]
    fn store_group(self, words: &mut [u64], index: usize, group: Group<Self>) {
        let words = &mut words[index..][..Self::GROUP];
        each_vector!(I { self.store(words, I * Self::WIDTH, group[I]) });
    }

    #[inline(always)]
    fn enter_group(self, mut words: Group<Self>) -> Group<Self> {
        each_vector!(I { words[I] = self.enter(words[I]) });
        words
    }

    #[inline(always)]
    fn ready_group(self, mut loose: Group<Self>) -> Group<Self> {
        each_vector!(I { loose[I] = self.ready(loose[I]) });
        loose
    }

    #[inline(always)]
    fn leave_group(self, mut tight: Group<Self>) -> Group<Self> {
        each_vector!(I { tight[I] = self.leave(tight[I]) });
        tight
    }

    #[inline(always)]
    fn resume_group(self, [a, b, c, d]: Group<Self>) -> [Self::Sum; 4] {
        [self.resume(a), self.resume(b), self.resume(c), self.resume(d)]
    }

    #[inline(always)]
    fn mul_add_group(self, sums: &mut [Self::Sum; 4], ready: Group<Self>, y: &Group<Self>) {
        each_vector!(I { sums[I] = self.mul_add_at(sums[I], ready[I], &y[I]) });
    }

    /// The sums, tight. `weight` bounds their size: a product of canonical factors counts as 1,
    /// one of a ready and a canonical factor as 4, and any other as 8.
    #[inline(always)]
    fn reduce_group(self, sums: [Self::Sum; 4], weight: usize) -> Group<Self> {
        let mut group = [self.splat(0); 4];
        if weight > 16 {
            each_vector!(I { group[I] = self.reduce(sums[I], true) });
        } else {
            each_vector!(I { group[I] = self.reduce(sums[I], false) });
        }
        group
    }

    /// Empty sums.
    #[inline(always)]
    fn sums(self) -> Sums<Self> {
        Sums { vectors: self.resume_group([self.splat(0); 4]), room: Self::ROOM }
    }

    /// Adds a product to each sum, after reducing them if they are full.
    #[inline(always)]
    fn accumulate(self, sums: &mut Sums<Self>, ready: Group<Self>, y: Group<Self>) {
        if sums.room == 0 {
            sums.vectors = self.resume_group(self.reduce_group(sums.vectors, usize::MAX));
            sums.room = Self::ROOM;
        }
        each_vector!(I { sums.vectors[I] = self.mul_add(sums.vectors[I], ready[I], y[I]) });
        sums.room -= 2;
    }

    #[inline(always)]
    fn total(self, sums: Sums<Self>, weight: usize) -> Group<Self> {
        self.reduce_group(sums.vectors, weight)
    }
}

impl<L: Lanes> Groups for L {}
