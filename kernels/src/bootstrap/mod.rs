//! Bootstrapping of real slots.
#![allow(dead_code, unused_imports)]

mod shape;

pub use shape::{BOOTSTRAP_INPUT_LEVEL, bootstrap_depth};
pub(crate) use shape::{KeyRole, KeyShape, key_list};
