//! From sockets to routes.

mod body;
mod connection;
mod jobs;
mod keys;
mod listener;
mod response;
mod routes;
mod tls;

pub use listener::accept;
pub use tls::acceptor;
