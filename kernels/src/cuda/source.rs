//! The kernels' source, and the constants that it shares with the launch code.

use super::arguments::PANEL_SUMS;
use super::lists::SIZES;
use super::nvrtc::{Compiled, Nvrtc};
use crate::Error;

/// Threads in a block. The tile pass of a short transform has fewer.
pub(super) const THREADS: usize = 256;
/// Words for each thread of an elementwise kernel. The smallest ring fills one block.
pub(super) const WORDS: usize = 4;
/// log2 of the most words that a block transforms in shared memory, 16 for each thread.
pub(super) const MAX_LOG_TILE: u32 = 12;

macro_rules! files {
    ($($name:literal),*) => {
        concat!($("#line 1 \"", $name, "\"\n", include_str!(concat!("kernels/", $name))),*)
    };
}

const KERNELS: &str = files!(
    "platform.cuh",
    "modular.cuh",
    "twiddles.cuh",
    "operands.cuh",
    "ntt.cuh",
    "conversion.cu",
    "plain.cu",
    "elementwise.cu",
    "matrix.cu",
    "import.cu",
    "switch.cu",
    "keys.cu"
);

/// The kernels for the ring of degree `2^log_n`.
pub(super) fn text(log_n: u8) -> String {
    let mut source = format!(
        "constexpr unsigned LOG_N = {log_n}, THREADS = {THREADS}, WORDS = {WORDS}, \
         MAX_LOG_TILE = {MAX_LOG_TILE}, PANEL_SUMS = {PANEL_SUMS};\n{KERNELS}"
    );
    for (name, size) in SIZES {
        source +=
            &format!("static_assert(sizeof({name}) == {size}, \"{name} differs in Rust\");\n");
    }
    source
}

/// Compiles the kernels for the ring of degree `2^log_n` and a compute capability, such as 80.
/// This needs neither a driver nor a GPU, and does not use the cache.
pub fn compile(nvrtc: &Nvrtc, log_n: u8, capability: u32) -> Result<Compiled, Error> {
    Ok(nvrtc.compile(&text(log_n), capability)?)
}
