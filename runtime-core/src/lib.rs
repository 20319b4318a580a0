//! The library of `hyphen-runtime`, which re-exports all of it and pins its exact version.
//! It is a crate of its own so that the service can build on it, and `hyphen-run` on both.
//!
//! One `interpreter` runs the program on the `simulator` or on the CKKS `engine`. `reading` turns
//! decrypted slots into a [`Prediction`] or reports them as out of range, `batch` keeps each input
//! beside its result, and `messages` holds the files that the `client` and the `server` exchange.
//! A `session` is both in one process. `memory` and `threads` say what the work may use.

mod batch;
mod client;
mod engine;
mod error;
mod interpreter;
#[doc(hidden)]
pub mod memory;
mod messages;
mod progress;
mod reading;
mod server;
mod session;
mod simulator;
mod threads;

pub use batch::{Input, Outcome};
#[doc(hidden)]
pub use batch::{Intake, batch_advice};
pub use client::{Client, EncryptionKey, Key, PublicKey, SecretKey};
pub use engine::Options;
pub use error::{Error, Mismatch, Rejection};
pub use hyphen_plans::Plan;
pub use hyphen_plans::file::FileError;
pub use hyphen_plans::interface::Interface;
pub use interpreter::{Counts, OperationSeconds, Profile, Seconds};
#[doc(hidden)]
pub use messages::Pieces;
pub use messages::{Answer, EvalKeys, KeySet, Query, write_file};
pub use progress::{Progress, Stage};
pub use reading::Prediction;
#[doc(hidden)]
pub use reading::{check_input, number::Number};
pub use server::{EncodedPlan, Server};
pub use session::Session;
pub use simulator::{Simulation, Simulator};
#[doc(hidden)]
pub use threads::thread_pool;
