//! Why a file was refused.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use super::Kind;
use crate::VerifyError;

/// A file that could not be read or written.
#[derive(Debug)]
#[non_exhaustive]
pub struct FileError {
    /// The file, unless it was bytes or a stream.
    pub path: Option<PathBuf>,
    /// What went wrong.
    #[doc(hidden)]
    pub cause: Cause,
}

/// What went wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The operating system refused.
    #[error("{0}")]
    Io(io::Error),
    /// The magic number is wrong.
    #[error("this is not a Hyphen file; {expected} is needed here")]
    Foreign {
        /// What was asked for.
        expected: Kind,
    },
    /// It is another kind of Hyphen file.
    #[error("this is {found}, but {expected} is needed here")]
    WrongKind {
        /// What it is.
        found: Kind,
        /// What was asked for.
        expected: Kind,
    },
    /// A later Hyphen wrote it.
    #[error("its format version, {found}, is newer than this program's, {known}; upgrade Hyphen")]
    Newer {
        /// The file's version.
        found: u32,
        /// The newest that this build reads.
        known: u32,
    },
    /// It ends early.
    #[error("the file is truncated; copy it or make it again")]
    Truncated,
    /// Its bytes are not the ones that were written.
    #[error("the file is damaged ({0}); copy it or make it again")]
    Damaged(String),
    /// Its header passes the cap for its kind.
    #[error("{bytes} bytes are too many for {kind}")]
    TooLarge {
        /// What it is.
        kind: Kind,
        /// The size of its header.
        bytes: u64,
    },
    /// The verifier refused it.
    #[error("it fails verification: {0}")]
    Invalid(#[from] VerifyError),
    /// The disk is too full for what is about to be written.
    #[error("it needs {} MiB, and the disk has {} MiB free", needed.div_ceil(1 << 20), free >> 20)]
    NoRoom {
        /// In bytes.
        needed: u64,
        /// In bytes.
        free: u64,
    },
    /// Writing would replace a file that must be kept.
    #[error("the file already exists")]
    Exists,
    /// Writing would replace a secret key with some other file.
    #[error("this is a secret key, and it will not be overwritten; choose another name")]
    HoldsSecret,
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Truncated,
            io::ErrorKind::AlreadyExists => Self::Exists,
            _ => Self::Io(error),
        }
    }
}

impl FileError {
    /// A failure of the file at `path`, if it has one.
    #[doc(hidden)]
    pub fn new(path: Option<&Path>, cause: impl Into<Cause>) -> Self {
        Self { path: path.map(Path::to_owned), cause: cause.into() }
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.path {
            Some(path) => write!(f, "{}: {}", path.display(), self.cause),
            None => self.cause.fmt(f),
        }
    }
}

impl std::error::Error for FileError {}
