//! AES on sixteen blocks at once, for the AVX2 path.

use std::arch::x86_64::*;

use crate::cpu::simd::cipher::RoundKeys;

/// The rounds of AES after the first key, one block to an instruction.
#[inline]
#[target_feature(enable = "avx2,aes")]
pub fn encrypt_narrow(keys: &RoundKeys, blocks: &mut [__m256i; 8]) {
    for four in blocks.as_chunks_mut::<4>().0 {
        let mut halves: [__m128i; 8] = bytemuck::cast(*four);
        for &key in &keys[1..10] {
            each_of_eight!(I { halves[I] = _mm_aesenc_si128(halves[I], bytemuck::cast(key)) });
        }
        each_of_eight!(I {
            halves[I] = _mm_aesenclast_si128(halves[I], bytemuck::cast(keys[10]));
        });
        *four = bytemuck::cast(halves);
    }
}

/// The same, two blocks to an instruction. Assembly can inline into a path that may lack VAES.
///
/// # Safety
/// The processor must have VAES.
#[inline]
#[target_feature(enable = "avx2")]
pub unsafe fn encrypt_wide(keys: &RoundKeys, blocks: &mut [__m256i; 8]) {
    macro_rules! round {
        ($instruction:literal, $key:expr) => {
            each_of_eight!(I {
                // SAFETY: this touches registers only.
                unsafe {
                    std::arch::asm!(
                        concat!($instruction, " {block}, {block}, {key}"),
                        block = inout(ymm_reg) blocks[I],
                        key = in(ymm_reg) _mm256_broadcastsi128_si256(bytemuck::cast($key)),
                        options(nomem, nostack, preserves_flags),
                    );
                }
            })
        };
    }
    for &key in &keys[1..10] {
        round!("vaesenc", key);
    }
    round!("vaesenclast", keys[10]);
}
