//! The CUDA back end, on the mock of NVIDIA's driver.

#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod card;
mod command;
mod doctor;
#[path = "../../../../kernels/tests/mock_driver/mod.rs"]
mod mock_driver;
mod service;
