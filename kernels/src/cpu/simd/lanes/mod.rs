//! What each instruction set supplies. Kernels are written once on top of it.

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod doubles;
mod groups;
mod modular;
mod words;

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub use doubles::{Constants, Doubles};
pub use groups::{Group, Groups};
pub use modular::{Lanes, Next};
pub use words::{L1, L2, ONCE, Words, prefetch};
