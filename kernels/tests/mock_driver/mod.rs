//! Builds the mock of the CUDA driver and NVRTC, and reads its log. See `README.md`.

#![allow(dead_code, unused_imports, reason = "each test program uses a part")]

mod card;
mod folder;
mod log;

pub use card::Card;
pub use folder::folder;
pub use log::Log;
