//! Turns a circuit and the solver's schedule into instructions.
//!
//! `nodes` walks the network. A `linear` layer becomes `transform`s and folds, an activation a
//! `series`, and the `guard` watches what may leave its range. `order` then sorts the instructions.
//! For a finished program, `keys` chooses the rotations to give up, and `splitting` rewrites them.

mod builder;
mod chunks;
mod guard;
mod keys;
mod linear;
mod nodes;
mod order;
mod plaintexts;
mod series;
mod splitting;
mod storage;
mod transform;

pub use keys::fewer_keys;
pub use nodes::{Lowered, lower};
pub use splitting::split_rotations;
