//! What can go wrong, and what to do about it.

use std::fmt;
use std::path::{Path, PathBuf};

use hyphen_plans::VerifyError;
use hyphen_plans::file::{Cause, FileError};

/// A refusal or a failure.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or a stream could not be read or written.
    #[error(transparent)]
    File(#[from] FileError),
    /// A plan or an interface is not sound.
    #[error("the plan fails verification: {0}")]
    Invalid(#[from] VerifyError),
    /// The arithmetic or its device failed.
    #[error(transparent)]
    Kernel(#[from] hyphen_kernels::Error),
    /// One input has no answer. Others in its batch are unaffected.
    #[error(transparent)]
    Rejected(#[from] Rejection),
    /// A sound file does not belong with the others.
    #[error("{}{mismatch}", Prefix(path.as_deref()))]
    Mismatch {
        /// The file, unless it was a stream.
        path: Option<PathBuf>,
        /// How it differs.
        mismatch: Mismatch,
    },
    /// The client found less than 128-bit security, and was not told to accept it.
    #[error(
        "these parameters give less than 128-bit security (N = 2^{log_n}, log PQ = {log_pq})\n\
         help: ask for a plan compiled with `--params auto`; for a test, pass `--allow-insecure`"
    )]
    Insecure {
        /// log2 of the ring degree.
        log_n: u8,
        /// log2 of the largest modulus.
        log_pq: u32,
    },
    /// The work cannot fit in memory, even with every weight encoded on the way.
    #[error(
        "this needs at least {:.2} GiB of memory, and {:.2} GiB is {}",
        gib(*needed),
        gib(*available),
        if *chosen { "allowed; raise `--memory`" } else { "free" }
    )]
    Memory {
        /// The predicted peak, in bytes.
        needed: u64,
        /// What may be used, in bytes.
        available: u64,
        /// Whether the caller set that limit.
        chosen: bool,
    },
    /// The client file asks for more evaluation keys than the client allows.
    #[error(
        "this client file asks for {:.2} GiB of keys, and the limit is {:.2} GiB\n\
         help: if you trust it, raise `--max-key-size`",
        gib(*needed),
        gib(*limit)
    )]
    KeysTooLarge {
        /// Their size, in bytes.
        needed: u64,
        /// What is allowed, in bytes.
        limit: u64,
    },
    /// A query would list more inputs than its header may hold.
    #[error("a query holds at most {most} inputs, and there are {found}; split them")]
    TooManyInputs {
        /// How many were given.
        found: usize,
        /// How many fit.
        most: usize,
    },
    /// The simulator found that an instruction does not do what it states.
    #[error("the simulation stopped at instruction {instruction}: {problem}")]
    Simulation {
        /// Its index in the program.
        instruction: usize,
        /// What does not hold.
        problem: String,
    },
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

/// Why one input has no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// It was never encrypted.
    #[error("{0}")]
    Input(String),
    /// The decrypted answer shows that values left their calibrated range on the way.
    #[error("out of range: {0}; compile with `--calibrate` on inputs like this one")]
    OutOfRange(String),
    /// The same, for some input among those that shared its ciphertexts. The answer cannot show which.
    #[error(
        "its group is lost: one of inputs {first} to {last}, which share ciphertexts, went out of \
         range ({sign}); to send them again would tell the server of that"
    )]
    #[non_exhaustive]
    GroupLost {
        /// The place of the group's first input in the query, from 0.
        first: usize,
        /// That of its last.
        last: usize,
        /// What the answer showed.
        sign: String,
    },
}

/// How a file differs from the ones that it is used with.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Mismatch {
    /// It comes from another run of `keygen`.
    #[error(
        "it belongs to key set {found}, and the keys given are key set {expected}; \
         use keys from one run of `hyphen-run keygen`"
    )]
    KeySet {
        /// The file's key set.
        found: crate::KeySet,
        /// That of the keys.
        expected: crate::KeySet,
    },
    /// Its encryption parameters are not the plan's.
    #[error(
        "it was made for other parameters than this plan's; \
         run `hyphen-run keygen` with this plan's client file"
    )]
    Parameters,
    /// The evaluation keys lack a rotation or a level.
    #[error(
        "these keys do not serve this plan: {0}; \
         run `hyphen-run keygen` with this plan's client file"
    )]
    MissingKey(String),
    /// A public key encrypts at another level than this plan's input has.
    #[error(
        "this public key encrypts at level {found}, and the input needs level {needed}; \
         run `hyphen-run keygen` with this plan's client file"
    )]
    PublicLevel {
        /// The key's level.
        found: u8,
        /// The input's.
        needed: u8,
    },
    /// A query or an answer was made with another client file.
    #[error(
        "it was made with another client file, perhaps one from before the model changed; \
         get this plan's from `hyphenc client`, and encrypt again"
    )]
    ClientFile,
}

impl Error {
    /// Whether the device is at fault, so that the same work may succeed on another.
    #[doc(hidden)]
    pub fn is_device_failure(&self) -> bool {
        matches!(self, Self::Kernel(hyphen_kernels::Error::Device(_)))
    }

    /// Names the file, if this is a failure to write a stream.
    pub(crate) fn writing(self, path: &Path) -> Self {
        match self {
            Self::File(FileError { path: None, cause: cause @ Cause::Io(_), .. }) => {
                FileError::new(Some(path), cause).into()
            }
            other => other,
        }
    }
}

impl Mismatch {
    pub(crate) fn of(self, path: Option<&Path>) -> Error {
        Error::Mismatch { path: path.map(Path::to_owned), mismatch: self }
    }
}

struct Prefix<'a>(Option<&'a Path>);

impl fmt::Display for Prefix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.map_or(Ok(()), |path| write!(f, "{}: ", path.display()))
    }
}

fn gib(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 30)
}
