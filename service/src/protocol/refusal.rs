//! Why a request or a job was refused.

use std::fmt::Display;

use hyper::StatusCode;
use serde::{Deserialize, Serialize};

/// The body of every response that is an error, and the reason of a failed job.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub code: Code,
    /// For a person: the cause, and what to do.
    pub message: String,
}

/// For a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    BadRequest,
    BadFile,
    Unauthorized,
    Forbidden,
    UnknownRoute,
    UnknownModel,
    UnknownKeys,
    UnknownJob,
    Stalled,
    Mismatch,
    ModelChanged,
    WrongOffset,
    Busy,
    NoAnswer,
    TooManyKeys,
    TooLarge,
    QueueFull,
    Unavailable,
    DiskFull,
    /// It also stands for any code that a later version adds.
    #[serde(other)]
    Internal,
}

impl Code {
    pub fn because(self, message: impl Display) -> Refusal {
        Refusal { code: self, message: message.to_string() }
    }

    pub fn status(self) -> StatusCode {
        match self {
            Self::BadRequest | Self::BadFile => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::Forbidden => StatusCode::FORBIDDEN,
            Self::UnknownRoute | Self::UnknownModel | Self::UnknownKeys | Self::UnknownJob => {
                StatusCode::NOT_FOUND
            }
            Self::Stalled => StatusCode::REQUEST_TIMEOUT,
            Self::Mismatch
            | Self::ModelChanged
            | Self::WrongOffset
            | Self::Busy
            | Self::NoAnswer
            | Self::TooManyKeys => StatusCode::CONFLICT,
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::QueueFull => StatusCode::TOO_MANY_REQUESTS,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
            Self::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            Self::DiskFull => StatusCode::INSUFFICIENT_STORAGE,
        }
    }
}
