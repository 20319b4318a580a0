//! Why the service did not start, or stopped.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

/// Why the service did not start, or stopped.
#[derive(Debug, thiserror::Error)]
pub enum ServiceError {
    /// Other machines could reach it, and anyone could get in.
    #[error(
        "other machines could reach this service, so it needs tokens\n\
         help: pass `--token-file`, or listen on 127.0.0.1 with no proxy"
    )]
    NeedsTokens,
    /// Tokens and client files would cross a network in the clear.
    #[error(
        "other machines could reach this service, so it needs TLS\n\
         help: pass `--tls-cert` and `--tls-key`, or `--behind-proxy` if a proxy provides TLS"
    )]
    NeedsTls,
    /// The address is taken, or is not this machine's.
    #[error("cannot listen on {0}: {1}\nhelp: choose another address with `--listen`")]
    Listen(SocketAddr, io::Error),
    /// A file or a folder that the operator named cannot be used.
    #[error("{}: {}", .0.display(), .1)]
    Path(PathBuf, String),
    /// A plan was refused, or a device failed.
    #[error(transparent)]
    Runtime(#[from] hyphen_runtime_core::Error),
    /// A card failed for good.
    #[error("a GPU failed, as logged above\nhelp: check `nvidia-smi`, and start the service again")]
    CardLost,
    /// A worker panicked.
    #[error("a worker stopped on an internal error")]
    Panicked,
    /// The system gave no threads.
    #[error("cannot start threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    /// The system refused something else.
    #[error(transparent)]
    Io(#[from] io::Error),
}
