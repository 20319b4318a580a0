//! Tells a client of a failure, in words that hold none of the server's paths.

use std::fmt::Display;
use std::io::{self, ErrorKind};

use hyphen_plans::file::{Cause, FileError};
use hyphen_runtime_core::{Error, Mismatch};

use crate::protocol::{Code, Refusal};

/// A fault of the server's own. The operator hears the details, and the client does not.
pub fn internal(error: impl Display) -> Refusal {
    tracing::warn!("{error}");
    Code::Internal.because("the server failed; its log has the cause")
}

fn disk_full(error: impl Display) -> Refusal {
    tracing::warn!("the state folder's disk is full: {error}");
    Code::DiskFull.because("the server's disk is full; tell its operator, or try again later")
}

/// For the state folder. A failure to read a request says so itself.
impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                disk_full(error)
            }
            _ => internal(format_args!("the state folder failed: {error}")),
        }
    }
}

impl From<FileError> for Refusal {
    fn from(error: FileError) -> Self {
        match error.cause {
            Cause::Io(error) => error.into(),
            Cause::NoRoom { .. } => disk_full(error),
            cause => Code::BadFile.because(cause),
        }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match error {
            Error::File(error) => error.into(),
            Error::Mismatch { mismatch: Mismatch::ClientFile, .. } => Code::ModelChanged.because(
                "the query was made with another client file, perhaps from before the model \
                 changed; fetch this model's, and encrypt again",
            ),
            Error::Mismatch { mismatch, .. } => Code::Mismatch.because(mismatch),
            Error::Cancelled => Code::UnknownJob.because("the job was cancelled"),
            Error::Kernel(error) if error.has_lost_card() => {
                tracing::warn!("{error}");
                Code::Unavailable.because("the server's GPU failed; try again once it is back")
            }
            other => internal(other),
        }
    }
}
