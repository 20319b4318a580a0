//! What client and server send each other, in the container of [`hyphen_plans::file`].

mod batch;
mod eval_keys;
mod headers;
mod key_set;
mod manifest;
mod pieces;
mod streams;
mod v1;

pub(crate) use batch::BatchWriter;
pub use batch::{Answer, Query};
pub use eval_keys::EvalKeys;
pub(crate) use headers::{BatchHeader, EvalKeysHeader, KeyHeader, PublicKeyHeader};
pub use key_set::KeySet;
pub(crate) use key_set::randomize;
pub(crate) use manifest::{Entry, Manifest, NameKey};
pub use pieces::Pieces;
pub use streams::write_file;
pub(crate) use streams::{kernel_write_failure, read_failure, write_failure};
