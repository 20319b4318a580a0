//! Every call to the CUDA driver and to NVRTC. Both are loaded at run time, through cudarc.

#![allow(unsafe_code)]

mod card;
mod memory;
mod nvrtc;
mod stream;

pub(super) use card::Card;
pub(super) use memory::{Buffer, Pinned};
pub use nvrtc::Compiled;
pub(super) use nvrtc::{compile, compiler_version};
pub(super) use stream::Stream;
