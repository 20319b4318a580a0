//! What the operator chooses.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use hyphen_runtime_core::Options;

use super::ServiceError;
use crate::Token;

/// How to serve.
pub struct Settings {
    /// Each is served under its file's name, without the extension.
    pub plans: Vec<PathBuf>,
    /// Port 0 takes any free one.
    pub listen: SocketAddr,
    /// The folder for keys and answers.
    pub state: PathBuf,
    /// With none, everyone on this machine is let in, as one client.
    pub tokens: Vec<Token>,
    /// Who encrypts the connections.
    pub tls: Tls,
    /// The budget for the whole process, in bytes.
    pub memory: Option<u64>,
    /// One for each device. Their own `memory` is ignored.
    pub workers: Vec<Options>,
    /// Shared out between the workers.
    pub threads: usize,
    /// What clients may ask for.
    pub limits: Limits,
}

/// Who encrypts the connections.
pub enum Tls {
    /// No one, which is safe only on loopback.
    None,
    /// A proxy in front of the service.
    Proxy,
    /// The service itself, with these PEM files.
    Own {
        /// The certificate, and then its chain.
        certificate: PathBuf,
        /// Its private key.
        key: PathBuf,
    },
}

/// What clients may ask for.
#[derive(Clone, Copy)]
pub struct Limits {
    /// In one query.
    pub inputs: u64,
    /// Of one query.
    pub query_bytes: u64,
    /// Stored or arriving, for each token.
    pub key_sets: usize,
    /// Queries that are arriving or waiting, for all clients together.
    pub queue: usize,
    /// Open at once.
    pub connections: usize,
    /// How long a connection may send or take nothing.
    pub idle: Duration,
    /// How long answers and broken uploads are kept.
    pub keep: Duration,
}

impl Settings {
    /// Refuses to let other machines in without tokens, or without TLS.
    pub(super) fn check_exposure(&self) -> Result<(), ServiceError> {
        let is_loopback = self.listen.ip().to_canonical().is_loopback();
        match self.tls {
            Tls::None | Tls::Own { .. } if is_loopback => Ok(()),
            _ if self.tokens.is_empty() => Err(ServiceError::NeedsTokens),
            Tls::None => Err(ServiceError::NeedsTls),
            _ => Ok(()),
        }
    }
}
