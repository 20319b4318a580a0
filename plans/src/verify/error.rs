//! How the verifier reports a fault.

use std::fmt;

/// Returns a formatted [`Problem`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+));
        }
    };
}

/// What is wrong, as the end of a sentence.
pub(super) type Problem = String;

/// The first fault in a plan or a client file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {problem}")]
pub struct VerifyError {
    /// The part at fault, such as `instruction 12 (multiply)`.
    pub place: String,
    /// What is wrong with it.
    pub problem: String,
}

/// Says where a [`Problem`] lies.
pub(super) trait At<T> {
    fn at(self, place: impl fmt::Display) -> Result<T, VerifyError>;
}

impl<T> At<T> for Result<T, Problem> {
    fn at(self, place: impl fmt::Display) -> Result<T, VerifyError> {
        self.map_err(|problem| VerifyError { place: place.to_string(), problem })
    }
}
