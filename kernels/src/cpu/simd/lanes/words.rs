//! Vectors of 64-bit words: loads, shuffles and the sources of a key's two halves.

use crate::cpu::simd::cipher::{DRAW, Uniform};
use crate::math::Modulus;

/// The vectors of one instruction set, with one prime's constants. A value of the type proves
/// that the processor has the instructions.
pub trait Words: Copy {
    /// Lanes in a vector.
    const WIDTH: usize;
    /// 1 in each of the `WIDTH` equal fields of a word.
    const FIELDS: u64;
    type Vector: Copy;

    /// # Safety
    /// The processor must have this path's instructions.
    unsafe fn new(prime: Modulus) -> Self;

    fn splat(self, word: u64) -> Self::Vector;
    /// Repeats `words`, whose length is a power of two up to the width.
    fn cycle(self, words: &[u64]) -> Self::Vector;
    /// One vector of integers, tight.
    fn widen(self, integers: &[i32]) -> Self::Vector;
    /// Reads one vector of 50-bit fields, from field `index` on, and enters them.
    fn unpack(self, packed: &[u8], index: usize) -> Self::Vector;
    /// The low 50 bits of each word of the stream from `index` on, entered. True if all are
    /// below the prime.
    fn draw(self, uniform: &Uniform, stream: u64, index: usize, out: &mut [u64; DRAW]) -> bool;

    /// The pattern in which lane `i` takes the lane named by field `i` of `fields`.
    fn pattern(self, fields: u64) -> Self::Vector;
    fn permute(self, x: Self::Vector, pattern: Self::Vector) -> Self::Vector;
    fn reverse(self, x: Self::Vector) -> Self::Vector;
    /// Interleaves two vectors.
    fn zip(self, x: Self::Vector, y: Self::Vector) -> [Self::Vector; 2];
    /// The even lanes of two vectors, and the odd ones.
    fn unzip(self, x: Self::Vector, y: Self::Vector) -> [Self::Vector; 2];

    fn add_words(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// Words divided by 2^50.
    fn overflow(self, x: Self::Vector) -> Self::Vector;
    /// Words below twice the prime, made canonical.
    fn correct(self, x: Self::Vector) -> Self::Vector;

    /// The same instructions, for another prime.
    #[inline(always)]
    fn with(self, prime: Modulus) -> Self {
        // SAFETY: `self` proves that the processor has them.
        unsafe { Self::new(prime) }
    }

    /// Canonical plus canonical is canonical.
    #[inline(always)]
    fn add_canonical(self, x: Self::Vector, y: Self::Vector) -> Self::Vector {
        self.correct(self.add_words(x, y))
    }

    /// Words that start on a cache line, as vectors.
    #[inline(always)]
    fn vectors(self, words: &[u64]) -> &[Self::Vector] {
        assert!(words.as_ptr().cast::<Self::Vector>().is_aligned());
        // SAFETY: they are aligned, a vector is `WIDTH` words, and any bits are valid.
        unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), words.len() / Self::WIDTH) }
    }

    #[inline(always)]
    fn load(self, words: &[u64], index: usize) -> Self::Vector {
        let words = &words[index..index + Self::WIDTH];
        // SAFETY: a vector is `WIDTH` words, any bits are valid, and the slice holds that many.
        unsafe { words.as_ptr().cast::<Self::Vector>().read_unaligned() }
    }

    #[inline(always)]
    fn store(self, words: &mut [u64], index: usize, x: Self::Vector) {
        let words = &mut words[index..index + Self::WIDTH];
        // SAFETY: a vector is `WIDTH` words, and the slice holds that many.
        unsafe { words.as_mut_ptr().cast::<Self::Vector>().write_unaligned(x) }
    }
}

/// Caches to prefetch into. A few dozen streams would evict each other from L1.
pub const L1: i32 = 3;
pub const L2: i32 = 2;
/// For data that is read once, and should not push anything out of L3.
pub const ONCE: i32 = 0;

/// Hints that the cache line `offset` items past `data` is used soon.
#[inline(always)]
pub fn prefetch<const CACHE: i32, T>(data: *const T, offset: usize) {
    let address = data.wrapping_add(offset);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<CACHE>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
