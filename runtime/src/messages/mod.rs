//! What client and server send each other, in the container of [`hyphen_plans::file`].

mod batch;
mod eval_keys;
mod manifest;

use std::fmt;
use std::io::Read;
use std::path::Path;

pub use batch::{Answer, Query};
pub(crate) use batch::{BatchHeader, BatchWriter};
pub use eval_keys::EvalKeys;
pub(crate) use eval_keys::EvalKeysHeader;
use hyphen_plans::file::{AtomicFile, Cause, FileError, Reader};
pub(crate) use manifest::{Entry, Manifest, NameKey};
use serde::{Deserialize, Serialize};

use crate::Error;

/// The random name that one run of key generation gives its keys, and that every query and answer
/// under them carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct KeySet([u8; 16]);

impl KeySet {
    pub(crate) fn generate() -> Result<Self, Error> {
        let mut name = [0; 16];
        randomize(&mut name).map(|()| Self(name))
    }
}

/// The first eight hexadecimal digits.
impl fmt::Display for KeySet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0[..4].iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// Lets `write` fill a file that appears at `path` only if it succeeds.
pub fn write_file<T>(
    path: &Path,
    write: impl FnOnce(&mut AtomicFile) -> Result<T, Error>,
) -> Result<T, Error> {
    let mut file = AtomicFile::create(path)?;
    let result = write(&mut file).map_err(|error| error.writing(path))?;
    file.commit()?;
    Ok(result)
}

pub(crate) fn randomize(bytes: &mut [u8]) -> Result<(), Error> {
    Ok(getrandom::fill(bytes).map_err(hyphen_kernels::Error::Randomness)?)
}

/// Blames the file for what the kernels found while they read it.
pub(crate) fn read_failure(reader: &Reader<impl Read>, error: hyphen_kernels::Error) -> Error {
    match error {
        hyphen_kernels::Error::Io(error) => reader.error(error).into(),
        hyphen_kernels::Error::Malformed(what) => reader.error(Cause::Damaged(what.into())).into(),
        hyphen_kernels::Error::Params(what) => reader.error(Cause::Damaged(what)).into(),
        other => other.into(),
    }
}

/// A failure of the output stream, whose name only the caller knows.
pub(crate) fn write_failure(cause: impl Into<Cause>) -> Error {
    FileError::new(None, cause).into()
}

/// The same, where the kernels did the writing.
pub(crate) fn kernel_write_failure(error: hyphen_kernels::Error) -> Error {
    match error {
        hyphen_kernels::Error::Io(error) => write_failure(error),
        other => other.into(),
    }
}
