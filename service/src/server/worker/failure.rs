//! Why a job has no answer.

use hyphen_plans::file::FileError;
use hyphen_runtime_core::Error;

use crate::protocol::Refusal;

/// It keeps the runtime's error, which tells a worker more than the client's [`Refusal`] does.
pub enum Failure {
    Runtime(Error),
    Refused(Refusal),
}

impl Failure {
    pub fn is_cancellation(&self) -> bool {
        matches!(self, Self::Runtime(Error::Cancelled))
    }

    pub fn has_lost_card(&self) -> bool {
        matches!(self, Self::Runtime(Error::Kernel(error)) if error.has_lost_card())
    }

    pub fn into_refusal(self) -> Refusal {
        match self {
            Self::Runtime(error) => error.into(),
            Self::Refused(refusal) => refusal,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Runtime(error)
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::Runtime(error.into())
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}
