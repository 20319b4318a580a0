//! The negacyclic NTT, depth first so that all but its first passes stay in L1.
//!
//! Blocks form a binary tree. The whole limb is node 1, node `k` splits into `2k` and `2k + 1`,
//! and `table[k]` is its twiddle. The inverse reads the same table, mirrored within each depth.
//! The top two stages run apart from the quarters below them, so that threads can share a limb.

mod leaves;
mod pass;
mod stages;
mod tree;

pub use leaves::Leaves;
#[cfg(target_arch = "x86_64")]
pub use stages::{forward_stages, inverse_stages};
pub use tree::{forward, forward_top, inverse, inverse_top};
