//! The CUDA back end, with its real kernels and launch code, on a stand-in for the driver.

#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod card;
mod failures;
mod faults;
mod network;
mod operations;
#[path = "../stand_in/mod.rs"]
mod stand_in;
