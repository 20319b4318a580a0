//! The IFMA path's own source over software instructions, so that any x86 processor tests it.

mod avx512;
#[expect(clippy::duplicate_mod, reason = "here `super::avx512` is the software")]
#[allow(unused_unsafe)]
#[path = "../ifma.rs"]
mod ifma;

pub use ifma::Ifma;
