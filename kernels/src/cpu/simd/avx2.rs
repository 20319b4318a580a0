//! Four lanes of doubles: AVX2 with FMA, which gives the exact low half of a product.
//!
//! Working values are signed integers held in doubles. Tight ones are within about `q`, loose ones
//! within `4q`, and ready ones within about `q / 2`.

use std::arch::x86_64::*;

use super::aes_rounds::{encrypt_narrow, encrypt_wide};
use super::lanes::{Lanes, Next};
use super::uniform::{DRAW, Uniform};
use crate::math::Modulus;
use crate::math::packing::{self, FIELD};

type V = __m256d;

/// Adding this to a word below 2^52 puts the word in the mantissa.
const MANTISSA: f64 = (1u64 << 52) as f64;
/// Adding this rounds anything within 2^51 to an integer.
const ROUNDER: f64 = 1.5 * MANTISSA;
/// A sum's high half starts here, where doubles are 2^51 apart for eight products either way.
const BIAS: f64 = 1.5 * (1u128 << 103) as f64;

#[derive(Clone, Copy)]
pub struct Avx2 {
    q: V,
    reciprocal: V,
    q_word: __m256i,
    /// `2^50 - q`.
    gap: __m256i,
}

impl Avx2 {
    intrinsic_methods! {
        fn bits(self, x: V) -> __m256i { _mm256_castpd_si256(x) }
        fn lanes(self, x: __m256i) -> V { _mm256_castsi256_pd(x) }
        fn field(self, x: __m256i) -> V { _mm256_and_pd(self.lanes(x), self.splat(FIELD)) }

        /// `x` less the nearest multiple of `q`, for a quotient within 2^51.
        fn remainder(self, x: V) -> V {
            let rounder = _mm256_set1_pd(ROUNDER);
            let quotient = _mm256_sub_pd(_mm256_fmadd_pd(x, self.reciprocal, rounder), rounder);
            _mm256_fnmadd_pd(quotient, self.q, x)
        }
    }
}

impl Lanes for Avx2 {
    const WIDTH: usize = 4;
    const CONVERTS: bool = true;
    const TERMS: Option<usize> = Some(8);
    const FIELDS: u64 = 0x0001_0001_0001_0001;
    type Vector = V;
    /// Within `q / 2`.
    type Factor = V;
    /// What rounding dropped, and the rounded sum above [`BIAS`].
    type Sum = (V, V);

    #[inline(always)]
    unsafe fn new(prime: Modulus) -> Self {
        let q = prime.value();
        // SAFETY: the caller vouches for the instructions.
        unsafe {
            Self {
                q: _mm256_set1_pd(q as f64),
                reciprocal: _mm256_set1_pd(1.0 / q as f64),
                q_word: _mm256_set1_epi64x(q as i64),
                gap: _mm256_set1_epi64x((FIELD + 1 - q) as i64),
            }
        }
    }

    fn prepare(constant: u64, prime: Modulus) -> u64 {
        let shift = if constant > prime.value() / 2 { prime.value() } else { 0 };
        (constant as f64 - shift as f64).to_bits()
    }

    intrinsic_methods! {
        fn splat(self, word: u64) -> V { _mm256_set1_pd(f64::from_bits(word)) }

        fn cycle(self, words: &[u64]) -> V {
            match words.len() {
                1 => self.splat(words[0]),
                2 => {
                    let pair = _mm_loadu_si128(words.as_ptr().cast());
                    self.lanes(_mm256_broadcastsi128_si256(pair))
                }
                _ => self.load(words, 0),
            }
        }

        fn widen(self, integers: &[i32]) -> V {
            self.lanes(_mm256_cvtepi32_epi64(_mm_loadu_si128(integers[..4].as_ptr().cast())))
        }

        fn unpack(self, packed: &[u8], index: usize) -> V {
            let fields = &packed[packing::bytes(index)..][..25];
            let bytes = _mm256_loadu2_m128i(fields[9..].as_ptr().cast(), fields.as_ptr().cast());
            // The fields start in bytes 0 and 6 of the low half, and 3 and 9 of the high half.
            let starts =
                [0x0706050403020100, 0x0d0c0b0a09080706, 0x0a09080706050403, 0x0f0f0e0d0c0b0a09];
            let windows = _mm256_shuffle_epi8(bytes, self.bits(self.load(&starts, 0)));
            self.field(_mm256_srlv_epi64(windows, _mm256_setr_epi64x(0, 2, 4, 6)))
        }

        fn draw(self, uniform: &Uniform, stream: u64, index: usize, out: &mut [u64; DRAW]) -> bool {
            let (keys, stream, block) = (&uniform.round_keys, stream as i64, index as i64 / 2);
            let mut blocks = [_mm256_setr_epi64x(block, stream, block + 1, stream); 8];
            unroll!(I in [0, 1, 2, 3, 4, 5, 6, 7] {
                let step = self.bits(self.cycle(&[2 * I as u64, 0]));
                let counter = _mm256_add_epi64(blocks[I], step);
                blocks[I] = _mm256_xor_si256(counter, _mm256_broadcastsi128_si256(keys[0]));
            });
            if uniform.wide_aes {
                encrypt_wide(keys, &mut blocks);
            } else {
                encrypt_narrow(keys, &mut blocks);
            }
            let mut below = _mm256_set1_epi64x(-1);
            unroll!(I in [0, 1, 2, 3, 4, 5, 6, 7] {
                let words = self.field(blocks[I]);
                below = _mm256_and_si256(below, _mm256_sub_epi64(self.bits(words), self.q_word));
                self.store(out, 4 * I, words);
            });
            _mm256_movemask_pd(self.lanes(below)) == 0b1111
        }

        fn permute(self, x: V, pattern: u64) -> V {
            let halves = pattern * 0x0202 + Self::FIELDS * 0x0100;
            let indices = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(halves as i64));
            self.lanes(_mm256_permutevar8x32_epi32(self.bits(x), indices))
        }

        fn reverse(self, x: V) -> V { _mm256_permute4x64_pd::<0b00_01_10_11>(x) }

        fn zip(self, x: V, y: V) -> [V; 2] {
            let (even, odd) = (_mm256_unpacklo_pd(x, y), _mm256_unpackhi_pd(x, y));
            [_mm256_permute2f128_pd::<0x20>(even, odd), _mm256_permute2f128_pd::<0x31>(even, odd)]
        }

        fn unzip(self, x: V, y: V) -> [V; 2] {
            let low = _mm256_permute2f128_pd::<0x20>(x, y);
            let high = _mm256_permute2f128_pd::<0x31>(x, y);
            [_mm256_unpacklo_pd(low, high), _mm256_unpackhi_pd(low, high)]
        }

        fn add_words(self, x: V, y: V) -> V {
            self.lanes(_mm256_add_epi64(self.bits(x), self.bits(y)))
        }

        fn overflow(self, x: V) -> V { self.lanes(_mm256_srli_epi64::<50>(self.bits(x))) }

        fn correct(self, x: V) -> V {
            let less = self.lanes(_mm256_sub_epi64(self.bits(x), self.q_word));
            _mm256_blendv_pd(less, x, less)
        }

        fn enter(self, x: V) -> V {
            _mm256_sub_pd(_mm256_or_pd(x, _mm256_set1_pd(MANTISSA)), _mm256_set1_pd(MANTISSA))
        }

        fn enter_signed(self, x: V) -> V {
            let positive = self.add_words(x, self.lanes(_mm256_slli_epi64::<13>(self.q_word)));
            let excess = _mm256_mul_epu32(self.bits(self.overflow(positive)), self.gap);
            let folded = self.add_words(self.field(self.bits(positive)), self.lanes(excess));
            self.enter(self.correct(folded))
        }

        fn leave(self, x: V) -> V {
            let shifted = _mm256_add_pd(x, _mm256_add_pd(self.q, _mm256_set1_pd(MANTISSA)));
            self.correct(_mm256_xor_pd(shifted, _mm256_set1_pd(MANTISSA)))
        }

        fn tighten(self, x: V) -> V { self.remainder(x) }
        fn ready(self, x: V) -> V { self.remainder(x) }

        fn add(self, x: V, y: V) -> V { _mm256_add_pd(x, y) }
        fn sub(self, x: V, y: V) -> V { _mm256_sub_pd(x, y) }
        fn factor(self, prepared: V) -> V { prepared }

        /// The result is within `q / 2 + |x| / 8`.
        fn mul(self, x: V, factor: V) -> V {
            let high = _mm256_mul_pd(x, factor);
            self.add(self.remainder(high), _mm256_fmsub_pd(x, factor, high))
        }

        fn forward(self, x: V, y: V, w: V, _: Next, strict: bool) -> [V; 2] {
            // From a strict stage on, the bound grows to 1.4q, 2.1q and 2.9q.
            let x = if strict { self.remainder(x) } else { x };
            let product = self.mul(y, w);
            [self.add(x, product), self.sub(x, product)]
        }

        fn inverse(self, x: V, y: V, w: V, strict: bool) -> [V; 2] {
            let sum = self.add(x, y);
            [if strict { self.remainder(sum) } else { sum }, self.mul(self.sub(y, x), w)]
        }

        fn zero(self) -> (V, V) { (_mm256_setzero_pd(), _mm256_set1_pd(BIAS)) }

        fn mul_add(self, sum: (V, V), x: V, y: V) -> (V, V) {
            let high = _mm256_fmadd_pd(x, y, sum.1);
            (self.add(sum.0, _mm256_fmadd_pd(x, y, self.sub(sum.1, high))), high)
        }

        fn carry(self, sum: (V, V)) -> (V, V) {
            (self.reduce(sum, true), _mm256_set1_pd(BIAS))
        }

        fn add_if(self, x: V, bit: V, ready: V) -> V { _mm256_fmadd_pd(bit, ready, x) }

        fn reduce(self, sum: (V, V), _heavy: bool) -> V {
            const NEAREST: i32 = _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC;
            let high = self.sub(sum.1, _mm256_set1_pd(BIAS));
            let quotient = _mm256_round_pd::<NEAREST>(_mm256_mul_pd(high, self.reciprocal));
            let high = _mm256_fnmadd_pd(quotient, self.q, high);
            self.remainder(self.add(high, self.remainder(sum.0)))
        }
    }
}
