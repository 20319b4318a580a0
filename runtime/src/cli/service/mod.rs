//! The two ends of the service.

pub mod query;
pub mod serve;
