//! NVRTC, which compiles the kernels at run time: where it is, which one to take, and its results.

mod cache;
mod choice;
mod library;
mod search;

pub use library::{Compiled, Nvrtc};
