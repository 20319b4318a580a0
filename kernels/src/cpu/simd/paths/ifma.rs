//! Eight lanes of 52-bit integer multiply-adds: AVX-512 IFMA.
//!
//! Tight values are below `2q`. Of a loose value only the low 52 bits count, which is all that
//! the multiplier reads. In a forward NTT, a value that is only added uses all 64 bits.

use super::avx512::*;
use crate::cpu::simd::cipher::{DRAW, Uniform};
use crate::cpu::simd::lanes::{Lanes, Next, Words};
use crate::cpu::simd::ntt::Leaves;
use crate::math::Modulus;
use crate::math::packing::{self, FIELD};

type V = __m512i;

#[derive(Clone, Copy)]
pub struct Ifma {
    q: V,
    twice_q: V,
    minus_q: V,
    /// `2^50 - q`.
    gap: V,
    /// The residue of 2^52, which is the weight of a sum's high half. It is below 2^32.
    radix: V,
}

/// Field `i` of eight starts in byte `50 i / 8`.
const FIELD_BYTES: [u64; 8] = {
    let (mut bytes, mut i) = ([0; 8], 0);
    while i < 8 {
        bytes[i] = 0x0706_0504_0302_0100 + (50 * i as u64 / 8) * Ifma::FIELDS;
        i += 1;
    }
    bytes
};

impl Ifma {
    intrinsic_methods! {
        fn low_bits(self, x: V, bits: u32) -> V { _mm512_and_si512(x, self.splat((1 << bits) - 1)) }

        /// Any word to below `2^50 + 2^44`.
        fn fold(self, x: V) -> V {
            _mm512_madd52lo_epu64(self.low_bits(x, 50), self.overflow(x), self.gap)
        }

        /// Takes away `2q` where that leaves no less than zero.
        fn halve(self, x: V) -> V { _mm512_min_epu64(x, _mm512_sub_epi64(x, self.twice_q)) }

        /// `x w`, in the low 52 bits, with the product below `2q`.
        fn shoup(self, x: V, w: (V, V)) -> V {
            let quotient = _mm512_madd52hi_epu64(_mm512_setzero_si512(), x, w.1);
            let low = _mm512_madd52lo_epu64(_mm512_setzero_si512(), x, w.0);
            _mm512_madd52lo_epu64(low, quotient, self.minus_q)
        }

        fn select(self, x: V, y: V, lanes: [u64; 8]) -> V {
            _mm512_permutex2var_epi64(x, self.load(&lanes, 0), y)
        }
    }
}

impl Words for Ifma {
    const WIDTH: usize = 8;
    const FIELDS: u64 = 0x0101_0101_0101_0101;
    type Vector = V;

    #[inline(always)]
    unsafe fn new(prime: Modulus) -> Self {
        let (q, gap) = (prime.value() as i64, (FIELD + 1 - prime.value()) as i64);
        // SAFETY: the caller vouches for the instructions.
        unsafe {
            Self {
                q: _mm512_set1_epi64(q),
                twice_q: _mm512_set1_epi64(2 * q),
                minus_q: _mm512_set1_epi64(-q),
                gap: _mm512_set1_epi64(gap),
                radix: _mm512_set1_epi64(4 * gap),
            }
        }
    }

    intrinsic_methods! {
        fn splat(self, word: u64) -> V { _mm512_set1_epi64(word as i64) }

        fn cycle(self, words: &[u64]) -> V {
            match words.len() {
                1 => self.splat(words[0]),
                2 => _mm512_broadcast_i32x4(_mm_loadu_si128(words.as_ptr().cast())),
                4 => _mm512_broadcast_i64x4(_mm256_loadu_si256(words.as_ptr().cast())),
                _ => self.load(words, 0),
            }
        }

        fn widen(self, integers: &[i32]) -> V {
            let words = _mm256_loadu_si256(integers[..8].as_ptr().cast());
            self.enter_signed(_mm512_cvtepi32_epi64(words))
        }

        fn unpack(self, packed: &[u8], index: usize) -> V {
            let fields = &packed[packing::bytes(index)..][..50];
            let bytes = _mm512_maskz_loadu_epi8(FIELD, fields.as_ptr().cast());
            let windows = _mm512_permutexvar_epi8(self.load(&FIELD_BYTES, 0), bytes);
            self.low_bits(_mm512_srlv_epi64(windows, self.cycle(&[0, 2, 4, 6])), 50)
        }

        fn draw(self, uniform: &Uniform, stream: u64, index: usize, out: &mut [u64; DRAW]) -> bool {
            let keys = &uniform.round_keys;
            let first = _mm_set_epi64x(stream as i64, index as i64 / 2);
            let mut blocks = [_mm512_broadcast_i32x4(first); 4];
            for (i, block) in (0..).zip(&mut blocks) {
                let steps = [4 * i, 0, 4 * i + 1, 0, 4 * i + 2, 0, 4 * i + 3, 0];
                let counter = self.add_words(*block, self.load(&steps, 0));
                *block = _mm512_xor_si512(counter, self.cycle(&keys[0]));
            }
            for key in &keys[1..10] {
                for block in &mut blocks {
                    *block = _mm512_aesenc_epi128(*block, self.cycle(key));
                }
            }
            // Adding the gap carries into bit 50 for a word that is not canonical.
            let mut carries = _mm512_setzero_si512();
            each_vector!(I {
                let last = _mm512_aesenclast_epi128(blocks[I], self.cycle(&keys[10]));
                let words = self.low_bits(last, 50);
                carries = _mm512_or_si512(carries, self.add(words, self.gap));
                self.store(out, 8 * I, words);
            });
            _mm512_test_epi64_mask(carries, self.splat(1 << 50)) == 0
        }

        fn pattern(self, fields: u64) -> V { _mm512_cvtepu8_epi64(_mm_cvtsi64_si128(fields as i64)) }
        fn permute(self, x: V, pattern: V) -> V { _mm512_permutexvar_epi64(pattern, x) }
        fn reverse(self, x: V) -> V { self.select(x, x, [7, 6, 5, 4, 3, 2, 1, 0]) }

        fn zip(self, x: V, y: V) -> [V; 2] {
            [
                self.select(x, y, [0, 8, 1, 9, 2, 10, 3, 11]),
                self.select(x, y, [4, 12, 5, 13, 6, 14, 7, 15]),
            ]
        }

        fn unzip(self, x: V, y: V) -> [V; 2] {
            [
                self.select(x, y, [0, 2, 4, 6, 8, 10, 12, 14]),
                self.select(x, y, [1, 3, 5, 7, 9, 11, 13, 15]),
            ]
        }

        fn add_words(self, x: V, y: V) -> V { _mm512_add_epi64(x, y) }
        fn overflow(self, x: V) -> V { _mm512_srli_epi64::<50>(x) }
        fn correct(self, x: V) -> V { _mm512_min_epu64(x, _mm512_sub_epi64(x, self.q)) }
    }
}

impl Lanes for Ifma {
    /// The constant and its Shoup quotient.
    type Factor = (V, V);
    /// The low and the high 52 bits of the products, each added up.
    type Sum = (V, V);

    /// The quotient alone, which halves the NTT's table. Zero is not a twiddle and not a scale.
    fn prepare(constant: u64, prime: Modulus) -> u64 {
        debug_assert!(constant != 0);
        ((u128::from(constant) << 52) / u128::from(prime.value())) as u64
    }

    intrinsic_methods! {
        fn enter(self, x: V) -> V { x }
        fn enter_signed(self, x: V) -> V { self.fold(self.add(x, _mm512_slli_epi64::<13>(self.q))) }
        fn leave(self, x: V) -> V { self.correct(x) }
        fn tighten(self, x: V) -> V { self.fold(self.low_bits(x, 52)) }
        fn ready(self, x: V) -> V { x }

        fn add(self, x: V, y: V) -> V { _mm512_add_epi64(x, y) }
        fn sub(self, x: V, y: V) -> V { _mm512_sub_epi64(self.add(x, self.twice_q), y) }

        fn factor(self, prepared: V) -> (V, V) {
            (_mm512_madd52hi_epu64(self.splat(1), prepared, self.q), prepared)
        }

        fn mul(self, x: V, factor: (V, V)) -> V {
            self.low_bits(self.shoup(x, factor), 52)
        }

        /// Each stage may take away `2q`.
        fn begin(self, x: V) -> V { self.add(x, _mm512_slli_epi64::<6>(self.q)) }

        fn forward(self, [x, y]: [V; 2], w: (V, V), next: Next, _strict: bool) -> [V; 2] {
            // Below 2^52 - 2q, x leaves both results within 52 bits.
            let x = match next {
                Next::Added => {
                    let product = self.mul(y, w);
                    return [self.add(x, product), _mm512_sub_epi64(x, product)];
                }
                Next::Multiplied => self.fold(x),
                Next::Mixed => self.halve(self.low_bits(x, 52)),
            };
            let product = self.shoup(y, w);
            [self.add(x, product), self.sub(x, product)]
        }

        fn inverse(self, [x, y]: [V; 2], w: (V, V), _strict: bool) -> [V; 2] {
            [self.halve(self.add(x, y)), self.mul(self.sub(y, x), w)]
        }

        fn resume(self, tight: V) -> (V, V) { (tight, _mm512_setzero_si512()) }

        fn mul_add(self, sum: (V, V), x: V, y: V) -> (V, V) {
            (_mm512_madd52lo_epu64(sum.0, x, y), _mm512_madd52hi_epu64(sum.1, x, y))
        }

        fn add_if(self, x: V, bit: V, ready: V) -> V { _mm512_madd52lo_epu64(x, bit, ready) }

        fn reduce(self, sum: (V, V), heavy: bool) -> V {
            // The high half shrinks from 52 bits to 32, and then its product fits in 63 bits.
            let high = if heavy { self.fold(sum.1) } else { sum.1 };
            let higher = _mm512_madd52hi_epu64(_mm512_setzero_si512(), high, self.radix);
            let low = _mm512_madd52lo_epu64(sum.0, high, self.radix);
            self.fold(self.add(low, _mm512_mul_epu32(higher, self.radix)))
        }
    }
}

impl Leaves for Ifma {
    const READS_NEXT: bool = true;
}
