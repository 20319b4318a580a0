//! Hyphen's plans: programs of homomorphic instructions, with the weights that they read.
//!
//! This crate is a part of `hyphen-compiler` and `hyphen-runtime`, which pin its exact version.
//! Only what those two re-export is a stable interface.
//!
//! - [`tensor`]: shapes, and the [`Layout`](tensor::Layout) of a tensor over slots and ciphertexts.
//! - [`weights`]: linear maps, stored once, and the recipes that spread them over slots.
//! - [`program`]: the instructions, which [`counts`] adds up and [`text`] lists.
//! - [`interface`]: what a client needs in order to ask a question and read the answer.
//! - [`tail`]: the steps that a client runs after decryption.
//! - [`Plan`]: all of those together.
//! - [`Plan::verify`]: the independent check that every written or loaded plan passes.
//! - [`mod@file`]: the container that plans, keys, queries and answers are stored in.
//! - [`memory`]: how a run fits a memory budget, and its predicted peak.
//! - [`costs`]: the predicted time of each operation.
//! - [`noise`]: the noise that each operation adds.
//! - [`function`]: the activations, which the compiler approximates and a client runs exactly.

pub mod costs;
pub mod counts;
mod feature;
pub mod file;
pub mod function;
pub mod interface;
pub mod memory;
pub mod noise;
mod part;
mod plan;
pub mod program;
mod rings;
pub mod tail;
pub mod tensor;
pub mod text;
mod verify;
pub mod weights;

pub use plan::{Layer, Plan, Prediction, SelfCheck};
pub use verify::{VerifyError, missing_key, missing_needed_key};
