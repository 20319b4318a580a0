//! `hyphen-run serve` and `hyphen-run query`, on loopback. TLS is tested with the Python package.

mod access;
mod exchange;
mod failures;
pub mod harness;
mod http;
mod limits;
mod queue;
mod relay;
