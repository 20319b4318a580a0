//! The instruction sets.

#[cfg(target_arch = "x86_64")]
mod aes_rounds;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx2_leaves;
#[cfg(all(test, target_arch = "x86_64"))]
mod emulated;
#[cfg(target_arch = "x86_64")]
mod ifma;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64 as avx512;

#[cfg(all(test, target_arch = "x86_64"))]
pub use emulated::Ifma as EmulatedIfma;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub use neon::Neon;
pub use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub use {avx2::Avx2, ifma::Ifma};
