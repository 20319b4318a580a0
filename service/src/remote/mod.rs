//! The client. `keyring` finds or makes the keys, `upload` sends them, and `job` takes a query to
//! its answer, all through `api`, which names the routes, and `transport`, which calls them.

mod api;
mod error;
mod exchange;
mod job;
mod keyring;
mod observer;
mod patience;
mod splitting;
mod transport;
mod trust;
mod upload;

pub use error::RemoteError;
pub use exchange::Remote;
pub use observer::Observer;
