//! Turns a circuit and the solver's schedule into instructions.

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
