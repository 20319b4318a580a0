//! Why a network's ranges cannot be found.

/// A network that has no ranges.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RangeError {
    /// No sample gives finite values.
    #[error(
        "the model overflows at node {node:?} on every calibration sample, even in the clear\n\
         help: check its weights, and pass --calibrate with inputs scaled as they were in training"
    )]
    Overflow {
        /// The name of the first node whose values are not finite.
        node: String,
    },
}
