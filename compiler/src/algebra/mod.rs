//! The algebra of linear nodes: scaling them, composing them and adding them, always exactly.
//! It is no pass, and serves `rewrite`, the passes up to `scale`, and `packing`.

mod affine;
mod compose;
mod convolutions;
mod reach;
mod sparse;
mod stencils;
mod sum;
mod tidy;
mod windows;

pub use affine::Affine;
pub use reach::{couplings, reach};
pub use stencils::{distances, doublings, window_table};
pub use windows::{covering, gcd};
