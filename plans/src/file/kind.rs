//! The kinds of file.

use std::fmt;

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A compiled network, with its weights.
    Plan,
    /// A plan's interface, with no weights.
    Client,
    /// The key that decrypts.
    SecretKey,
    /// A key that can only encrypt.
    PublicKey,
    /// The keys that a server computes with.
    EvalKeys,
    /// Encrypted inputs.
    Query,
    /// Encrypted results.
    Answer,
}

impl Kind {
    /// Every kind.
    pub const ALL: [Self; 7] = [
        Self::Plan,
        Self::Client,
        Self::SecretKey,
        Self::PublicKey,
        Self::EvalKeys,
        Self::Query,
        Self::Answer,
    ];

    pub(super) fn tag(self) -> [u8; 4] {
        *match self {
            Self::Plan => b"PLAN",
            Self::Client => b"CLNT",
            Self::SecretKey => b"SKEY",
            Self::PublicKey => b"PKEY",
            Self::EvalKeys => b"EKEY",
            Self::Query => b"QURY",
            Self::Answer => b"ANSW",
        }
    }

    /// Headers are read whole, so each has a cap.
    pub(super) fn max_header_bytes(self) -> u64 {
        match self {
            Self::Plan => 1 << 31,
            Self::Client | Self::Query | Self::Answer => 1 << 26,
            Self::SecretKey | Self::PublicKey | Self::EvalKeys => 1 << 20,
        }
    }
}

/// With its article, as in "this is a plan".
impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Plan => "a plan",
            Self::Client => "a client file",
            Self::SecretKey => "a secret key",
            Self::PublicKey => "a public key",
            Self::EvalKeys => "a set of evaluation keys",
            Self::Query => "a query",
            Self::Answer => "an answer",
        })
    }
}
