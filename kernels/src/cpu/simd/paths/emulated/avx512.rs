//! The AVX-512 instructions that the IFMA path uses, lane by lane.

#![allow(non_camel_case_types)]

use std::arch::x86_64::{__m128i, _mm_aesenc_si128, _mm_aesenclast_si128};
pub use std::arch::x86_64::{_mm_cvtsi64_si128, _mm_loadu_si128, _mm_set_epi64x};
use std::array::from_fn;

use bytemuck::cast;

pub type __m512i = [u64; 8];
type V = __m512i;

/// Kept out of line, or the kernels would take minutes to compile.
macro_rules! instructions {
    ($($name:ident$(<$count:ident>)?($($inputs:tt)*) $body:block)*) => {
        $(#[inline(never)] pub fn $name$(<const $count: u32>)?($($inputs)*) -> V $body)*
    };
}

fn product(x: u64, y: u64) -> u128 {
    u128::from(x << 12 >> 12) * u128::from(y << 12 >> 12)
}

fn round(x: V, key: V, each: unsafe fn(__m128i, __m128i) -> __m128i) -> V {
    let [x, key]: [[__m128i; 4]; 2] = cast([x, key]);
    // SAFETY: the emulated path is offered only where the processor has AES.
    cast::<[__m128i; 4], V>(from_fn(|i| unsafe { each(x[i], key[i]) }))
}

instructions! {
    _mm512_setzero_si512() { [0; 8] }
    _mm512_set1_epi64(x: i64) { [x as u64; 8] }
    _mm512_broadcast_i32x4(x: __m128i) { cast([x; 4]) }
    _mm512_broadcast_i64x4(x: [u64; 4]) { cast([x; 2]) }
    _mm512_cvtepi32_epi64(x: [u64; 4]) { cast::<_, [i32; 8]>(x).map(|x| i64::from(x) as u64) }
    _mm512_cvtepu8_epi64(x: __m128i) { from_fn(|i| cast::<_, [u8; 16]>(x)[i].into()) }
    _mm512_and_si512(x: V, y: V) { from_fn(|i| x[i] & y[i]) }
    _mm512_or_si512(x: V, y: V) { from_fn(|i| x[i] | y[i]) }
    _mm512_xor_si512(x: V, y: V) { from_fn(|i| x[i] ^ y[i]) }
    _mm512_add_epi64(x: V, y: V) { from_fn(|i| x[i].wrapping_add(y[i])) }
    _mm512_sub_epi64(x: V, y: V) { from_fn(|i| x[i].wrapping_sub(y[i])) }
    _mm512_min_epu64(x: V, y: V) { from_fn(|i| x[i].min(y[i])) }
    _mm512_mul_epu32(x: V, y: V) { from_fn(|i| (x[i] << 32 >> 32) * (y[i] << 32 >> 32)) }
    _mm512_slli_epi64<BITS>(x: V) { x.map(|x| x << BITS) }
    _mm512_srli_epi64<BITS>(x: V) { x.map(|x| x >> BITS) }
    _mm512_srlv_epi64(x: V, bits: V) { from_fn(|i| x[i] >> bits[i]) }
    _mm512_madd52lo_epu64(sum: V, x: V, y: V) {
        from_fn(|i| sum[i].wrapping_add((product(x[i], y[i]) as u64) << 12 >> 12))
    }
    _mm512_madd52hi_epu64(sum: V, x: V, y: V) {
        from_fn(|i| sum[i].wrapping_add((product(x[i], y[i]) >> 52) as u64))
    }
    _mm512_permutexvar_epi64(lanes: V, x: V) { lanes.map(|lane| x[lane as usize % 8]) }
    _mm512_permutex2var_epi64(x: V, lanes: V, y: V) {
        lanes.map(|lane| [x, y][lane as usize / 8 % 2][lane as usize % 8])
    }
    _mm512_permutexvar_epi8(bytes: V, x: V) {
        let [bytes, x]: [[u8; 64]; 2] = cast([bytes, x]);
        cast(bytes.map(|byte| x[usize::from(byte) % 64]))
    }
    _mm512_aesenc_epi128(x: V, key: V) { round(x, key, _mm_aesenc_si128) }
    _mm512_aesenclast_epi128(x: V, key: V) { round(x, key, _mm_aesenclast_si128) }
}

pub fn _mm512_test_epi64_mask(x: V, y: V) -> u8 {
    (0..8).map(|i| u8::from(x[i] & y[i] != 0) << i).sum()
}

/// # Safety
/// `source` must point to 32 readable bytes.
pub unsafe fn _mm256_loadu_si256(source: *const [u64; 4]) -> [u64; 4] {
    // SAFETY: the caller vouches for the bytes.
    unsafe { source.read_unaligned() }
}

/// # Safety
/// Each byte that `mask` selects must be readable.
pub unsafe fn _mm512_maskz_loadu_epi8(mask: u64, source: *const u8) -> V {
    // SAFETY: the caller vouches for the selected bytes.
    cast::<[u8; 64], V>(from_fn(|i| if mask >> i & 1 == 1 { unsafe { *source.add(i) } } else { 0 }))
}
