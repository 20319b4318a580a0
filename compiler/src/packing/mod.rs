//! The ways to lay tensors over slots, and the ways to run a linear map between two layouts.
//!
//! A spatial layout fixes where a tensor's rows and columns sit. A format fills the other bits
//! with channels or copies. A [`Method`] runs a map between two layouts by its diagonals; the
//! paper's CAConv, RAConv and MP-Conv are the cases in which only filter taps give diagonals.

mod breadth;
mod bsgs;
mod candidates;
mod diagonals;
mod format;
mod hoisting;
mod im2col;
mod lane;
mod method;
mod pattern;
mod segments;
mod spatial;
mod split;
mod term;

pub use bsgs::{Bsgs, Hoisting};
pub use candidates::{Candidate, Candidates, Obstacle, Rules};
pub use format::{describe, in_ring, outer_start};
pub use hoisting::{DoubleHoisting, Tally};
pub use im2col::im2col;
pub use method::{Algorithm, Method, RotateAndSum};
pub use segments::{Wrapping, wrappings};
pub use spatial::{InputPlacement, bits_for};
pub use term::Term;
