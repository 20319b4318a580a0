//! Four lanes of doubles: AVX2 with FMA.

use std::arch::x86_64::*;

use super::aes_rounds::{encrypt_narrow, encrypt_wide};
use crate::cpu::simd::cipher::{DRAW, Uniform};
use crate::cpu::simd::lanes::{Constants, Doubles, Lanes, Words};
use crate::math::Modulus;
use crate::math::packing::{self, FIELD};

type V = __m256d;

const NEAREST: i32 = _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC;
/// Four fields start in bytes 0 and 6 of their first sixteen, and 3 and 9 of their last.
const FIELD_BYTES: [u64; 4] =
    [0x8006050403020100, 0x800c0b0a09080706, 0x8009080706050403, 0x800f0e0d0c0b0a09];
/// Covers the six bits above a field, and makes the double `(7 * 2^50 + field) / 16`.
const ABOVE_FIELD: u64 = 0x42fc << 48;

#[derive(Clone, Copy)]
pub struct Avx2 {
    q: u64,
    constants: Constants,
}

impl Avx2 {
    intrinsic_methods! {
        fn bits(self, x: V) -> __m256i { _mm256_castpd_si256(x) }
        fn lanes(self, x: __m256i) -> V { _mm256_castsi256_pd(x) }
        fn field(self, x: __m256i) -> V { _mm256_and_pd(self.lanes(x), self.splat(FIELD)) }
    }
}

impl Words for Avx2 {
    const WIDTH: usize = 4;
    const FIELDS: u64 = 0x0001_0001_0001_0001;
    type Vector = V;

    #[inline(always)]
    unsafe fn new(prime: Modulus) -> Self {
        Self { q: prime.value(), constants: Constants::new(prime) }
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
            _mm256_cvtepi32_pd(_mm_loadu_si128(integers[..4].as_ptr().cast()))
        }

        fn unpack(self, packed: &[u8], index: usize) -> V {
            let fields = &packed[packing::bytes(index)..][..25];
            let bytes = _mm256_loadu2_m128i(fields[9..].as_ptr().cast(), fields.as_ptr().cast());
            let windows = _mm256_shuffle_epi8(bytes, self.bits(self.load(&FIELD_BYTES, 0)));
            let fields = self.lanes(_mm256_srlv_epi64(windows, _mm256_setr_epi64x(0, 2, 4, 6)));
            let marked = _mm256_or_pd(fields, self.splat(ABOVE_FIELD));
            self.fused_sub(marked, self.real(16.0), self.real((7u64 << 50) as f64))
        }

        fn draw(self, uniform: &Uniform, stream: u64, index: usize, out: &mut [u64; DRAW]) -> bool {
            let keys = &uniform.round_keys;
            let first = self.cycle(&[(index as u64 / 2) ^ keys[0][0], stream ^ keys[0][1]]);
            let mut blocks = [self.bits(first); 8];
            // The first counter is a multiple of 16, so nothing carries.
            each_of_eight!(I {
                let steps = _mm256_setr_epi64x(2 * I as i64, 0, 2 * I as i64 + 1, 0);
                blocks[I] = _mm256_xor_si256(blocks[I], steps);
            });
            if uniform.wide_aes {
                encrypt_wide(keys, &mut blocks);
            } else {
                encrypt_narrow(keys, &mut blocks);
            }
            let mut words = [first; 8];
            each_of_eight!(I {
                words[I] = self.enter(self.field(blocks[I]));
                self.store(out, 4 * I, words[I]);
            });
            unroll!(I in [7, 6, 5, 4, 3, 2, 1] {
                words[(I - 1) / 2] = _mm256_max_pd(words[(I - 1) / 2], words[I]);
            });
            _mm256_movemask_pd(self.minus(words[0], self.real(self.constants.q))) == 0b1111
        }

        fn pattern(self, fields: u64) -> V {
            let halves = fields * 0x0202 + Self::FIELDS * 0x0100;
            self.lanes(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(halves as i64)))
        }

        fn permute(self, x: V, pattern: V) -> V {
            self.lanes(_mm256_permutevar8x32_epi32(self.bits(x), self.bits(pattern)))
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
            let less = self.lanes(_mm256_sub_epi64(self.bits(x), self.bits(self.splat(self.q))));
            _mm256_blendv_pd(less, x, less)
        }
    }
}

impl Doubles for Avx2 {
    intrinsic_methods! {
        fn constants(self) -> Constants { self.constants }
        fn plus(self, x: V, y: V) -> V { _mm256_add_pd(x, y) }
        fn minus(self, x: V, y: V) -> V { _mm256_sub_pd(x, y) }
        fn times(self, x: V, y: V) -> V { _mm256_mul_pd(x, y) }
        fn fused_add(self, x: V, y: V, z: V) -> V { _mm256_fmadd_pd(x, y, z) }
        fn fused_sub(self, x: V, y: V, z: V) -> V { _mm256_fmsub_pd(x, y, z) }
        fn fused_from(self, x: V, y: V, z: V) -> V { _mm256_fnmadd_pd(x, y, z) }
        fn round(self, x: V) -> V { _mm256_round_pd::<NEAREST>(x) }
        fn xor(self, x: V, y: V) -> V { _mm256_xor_pd(x, y) }
        fn by_sign(self, x: V, negative: V, other: V) -> V { _mm256_blendv_pd(other, negative, x) }

        fn fold_signed(self, x: V) -> V {
            let positive = self.add_words(x, self.splat(self.q << 13));
            let gap = self.bits(self.splat(FIELD + 1 - self.q));
            let excess = _mm256_mul_epu32(self.bits(self.overflow(positive)), gap);
            self.add_words(self.field(self.bits(positive)), self.lanes(excess))
        }
    }
}
