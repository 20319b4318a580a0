//! Sizes above which a model is refused before anything is allocated for it.

use super::outcome::{Outcome, require};

/// Tensors are this many times smaller for a fuzzer, which would take a large model for a hang.
const SHRINK: usize = if cfg!(fuzzing) { 256 } else { 1 };

pub const OLDEST_OPSET: i64 = 6;
/// Protobuf's own limit.
pub const MAX_FILE_BYTES: u64 = 2 << 30;
pub const MAX_NODES: usize = 100_000;
pub const MAX_INPUTS: usize = 1024;
pub const MAX_RANK: usize = 8;
/// Elements in one encrypted tensor. VGG's largest at 224x224 has a fifth of this.
pub const MAX_ENCRYPTED: usize = (1 << 24) / SHRINK;
/// Elements in one constant.
pub const MAX_CONSTANT: usize = (1 << 27) / SHRINK;
/// Elements in all the stored tensors, and again in all that the nodes make.
pub const MAX_TOTAL: usize = (1 << 29) / SHRINK;
/// A product of higher degree is left as a product of two tensors.
pub const MAX_DEGREE: usize = 8;

/// The number of elements in a constant of these dimensions, if it is allowed.
pub fn constant_volume(dims: &[usize]) -> Outcome<usize> {
    volume(dims, MAX_CONSTANT)
}

/// The number of elements in an encrypted tensor of these dimensions, if it is allowed.
pub fn encrypted_volume(dims: &[usize]) -> Outcome<usize> {
    require!(!dims.contains(&0), "the shape {dims:?} is empty");
    volume(dims, MAX_ENCRYPTED)
}

fn volume(dims: &[usize], limit: usize) -> Outcome<usize> {
    require!(dims.len() <= MAX_RANK, "{} axes are above the limit of {MAX_RANK}", dims.len());
    // An empty axis must not excuse the others.
    let bound = dims.iter().fold(1usize, |product, &dim| product.saturating_mul(dim.max(1)));
    require!(bound <= limit, "the shape {dims:?} is above the limit of {limit} elements");
    Ok(dims.iter().product())
}
