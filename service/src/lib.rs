//! Private inference over HTTP: the [`Service`] behind `hyphen-run serve`, and the [`Remote`]
//! behind `hyphen-run query`.
//!
//! `protocol` holds what the two say to each other, as `openapi.yaml` describes it. The bodies are
//! the runtime's files, and only the runtime looks inside them.
//!
//! This crate is a part of `hyphen-runtime`, which pins its exact version. The HTTP API is stable,
//! and these Rust items are not.

mod crypto;
mod file_body;
mod protocol;
mod remote;
mod server;
mod tokens;

pub use remote::{Observer, Remote, RemoteError};
pub use server::{Limits, Service, ServiceError, Settings, Tls};
pub use tokens::{Token, TokenError};
