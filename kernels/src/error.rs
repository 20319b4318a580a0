//! What can go wrong.

/// A failure, with its cause and what to do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The parameters, or the keys asked of them, are out of range.
    #[error("invalid parameters: {0}")]
    Params(String),
    /// A modulus is too large for its secret.
    #[error(
        "these parameters give less than 128-bit security: a {bits}-bit modulus under a {secret} \
         secret, where N = 2^{log_n} allows {limit} bits; use a larger ring or fewer levels"
    )]
    Insecure {
        /// log2 of the ring degree.
        log_n: u8,
        /// The kind of secret.
        secret: &'static str,
        /// The size of the modulus.
        bits: u32,
        /// The largest secure size.
        limit: u32,
    },
    /// Slots cannot be encoded.
    #[error("cannot encode: {0}")]
    Encode(String),
    /// Stored bytes are not what the parameters imply.
    #[error("damaged data: {0}")]
    Malformed(&'static str),
    /// `HYPHEN_SIMD` names a path that cannot be used.
    #[error("HYPHEN_SIMD={name:?} is {problem}; unset it, or choose from: {available}")]
    Simd {
        /// What was asked for.
        name: String,
        /// Why it cannot be used.
        problem: &'static str,
        /// The paths that this processor has.
        available: String,
    },
    /// The operating system gave no randomness.
    #[error("the operating system's random generator failed: {0}")]
    Randomness(getrandom::Error),
    /// The device failed.
    #[error("{0}")]
    Device(Box<dyn std::error::Error + Send + Sync>),
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
