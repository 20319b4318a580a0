//! Why a network's ranges cannot be found.

/// A network that has no ranges.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RangeError {
    /// No sample gives finite values.
    #[error(
        "the model overflows at node {node:?}, or has no value there, on every calibration sample, even in the clear\n\
         help: check its weights, and pass --calibrate with inputs scaled as they were in training"
    )]
    Overflow {
        /// The name of the first node whose values are not finite.
        node: String,
    },
    /// The model's own values are finite, but no one scale suits all of a tensor's.
    #[error(
        "the values at node {node:?} differ in size by more than single precision can hold\n\
         help: standardise the model's inputs before they reach it"
    )]
    TooWide {
        /// The name of the first node at fault.
        node: String,
    },
    /// A divisor, or the operand of a logarithm, does not keep clear of zero.
    #[error(
        "node {node:?} needs {function} of values from {low} to {high}, and no polynomial follows \
         that through zero\n\
         help: pass --calibrate with real inputs, or add a constant that keeps the values clear of zero"
    )]
    Pole {
        /// The node's name.
        node: String,
        /// What it computes.
        function: &'static str,
        /// The least value of one channel on the samples.
        low: f32,
        /// The greatest.
        high: f32,
    },
}

impl RangeError {
    /// For a network that was rewritten from one whose values are finite.
    pub(crate) fn after_rewriting(self) -> Self {
        match self {
            Self::Overflow { node } => Self::TooWide { node },
            other => other,
        }
    }
}
