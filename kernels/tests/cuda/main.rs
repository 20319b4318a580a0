//! The CUDA back end, with its real kernels and launch code, on a mock driver.

#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod card;
mod failures;
mod faults;
#[path = "../mock_driver/mod.rs"]
mod mock_driver;
mod network;
mod operations;
