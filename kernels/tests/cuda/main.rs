//! The CUDA back end, with its real kernels and launch code, on a mock driver.

#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod failures;
mod faults;
mod memory;
mod merging;
#[path = "../mock_driver/mod.rs"]
mod mock_driver;
mod network;
mod operations;

use hyphen_kernels::{ParamSpec, Params};

fn params(log_n: u8, top_level: u8, special: u8) -> Params {
    Params::new(ParamSpec { log_n, top_level, special, bootstrap: None, insecure: true }).unwrap()
}
