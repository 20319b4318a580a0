//! Writing files whole, and naming the file at fault when a stream fails.

use std::io::Read;
use std::path::Path;

use hyphen_plans::file::{AtomicFile, Cause, FileError, Reader};

use crate::Error;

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
