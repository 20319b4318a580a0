//! Checked parameters, their security, and the keys and sizes that follow from them.

mod checked;
mod key_id;
mod key_list;
mod rings;
mod security;

pub use checked::{KeyBytes, Params};
pub(crate) use key_id::{KeyId, KeyKind, SPARSE_WEIGHT, Secret};
