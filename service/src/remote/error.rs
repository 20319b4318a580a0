//! Why a query got no answer.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use hyphen_plans::file::FileError;
use hyphen_runtime_core::Error;

use crate::protocol::{Code, Refusal};

/// Why a query got no answer.
#[derive(Debug, thiserror::Error)]
pub enum RemoteError {
    /// The URL or the model's name cannot be used.
    #[error("{0}")]
    Usage(String),
    /// The connection failed, or a proxy could not reach the service.
    #[error("no answer from {url}: {cause}")]
    Connection {
        /// The service.
        url: String,
        /// What the system or the proxy said.
        cause: String,
    },
    /// The server did not prove who it is, so nothing was sent.
    #[error(
        "the certificate of {url} is not trusted ({cause})\n\
         help: if it is your own, or your own authority's, pass that with `--ca-cert`"
    )]
    Untrusted {
        /// The service.
        url: String,
        /// What is wrong with the certificate.
        cause: String,
    },
    /// The service said no.
    #[error("the server refused: {refusal}")]
    Refused {
        /// Its words.
        refusal: Refusal,
        /// When to ask again, if it said.
        retry_after: Option<Duration>,
    },
    /// What came back is not what Hyphen's service sends.
    #[error("the server's response makes no sense: {0}")]
    Protocol(String),
    /// One of the user's files or folders cannot be used.
    #[error("{}: {}", .0.display(), .1)]
    Path(PathBuf, String),
    /// The caller could not read its inputs.
    #[error(transparent)]
    Inputs(Box<dyn std::error::Error + Send + Sync>),
    /// Keys, encryption or decryption failed, or the observer cancelled.
    #[error(transparent)]
    Runtime(#[from] Error),
    /// A temporary file, or the system, failed.
    #[error("this machine could not hold the query or its answer: {0}")]
    Io(#[from] io::Error),
}

impl RemoteError {
    pub(super) fn code(&self) -> Option<Code> {
        if let Self::Refused { refusal, .. } = self { Some(refusal.code) } else { None }
    }

    /// Blames a file that the server sent.
    pub(super) fn received(what: &str, error: impl Into<Error>) -> Self {
        Self::Protocol(format!("{what}: {}", error.into()))
    }
}

impl From<FileError> for RemoteError {
    fn from(error: FileError) -> Self {
        Self::Runtime(error.into())
    }
}
