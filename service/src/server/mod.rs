//! The server. `http` takes requests, `store` keeps what they bring, `jobs` queues the queries,
//! and a `worker` for each device evaluates them.

mod access;
mod catalog;
mod error;
mod http;
mod jobs;
mod lock;
mod metrics;
mod refusals;
mod service;
mod settings;
mod shared;
mod store;
mod worker;

pub use error::ServiceError;
pub use service::Service;
pub use settings::{Limits, Settings, Tls};
