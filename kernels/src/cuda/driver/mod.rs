//! Every call to the CUDA driver, which is loaded at run time.

#![allow(unsafe_code)]

mod api;
mod card;
mod context;
mod copies;

pub use card::{Card, Driver, LEAST_CAPABILITY};
pub(super) use context::{Context, KernelName};
pub(super) use copies::{Arrival, Locked};
