//! Runs Hyphen's plans on encrypted data.
//!
//! | To | Use |
//! | --- | --- |
//! | run a plan on plain slots, in a moment | [`Simulator`] |
//! | play client and server in one process | [`Session`] |
//! | make keys, encrypt and decrypt, with no weights | [`Client`] |
//! | evaluate queries, with no secret | [`Server`] |
//! | serve many clients from one copy of the weights | [`EncodedPlan`] |
//!
//! Each step reads any [`Read`](std::io::Read) and writes any [`Write`](std::io::Write).
//! For files there are `open`, `load`, `save` and [`write_file`].
//!
//! ```
//! use std::sync::Arc;
//!
//! use hyphen_runtime::{Answer, Client, EvalKeys, Input, Options, Plan, Query, Server};
//!
//! # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/formats/v1/plan.bin");
//! let plan = Arc::new(Plan::load(path)?);
//! // This tiny plan is not secure. With a real one, call `Client::new`.
//! let client = Client::allowing_insecure(plan.interface.clone())?;
//! let (mut keys, mut query, mut answer) = (Vec::new(), Vec::new(), Vec::new());
//! let secret = client.keygen(&mut keys, &mut ())?;
//! let inputs = [Input::new("first", vec![0.5, -1.0, 2.0, 0.0])];
//! client.encrypt(&secret, &inputs, &mut query, &mut ())?;
//!
//! let server = Server::new(plan, EvalKeys::new(&keys[..])?, Options::default(), &mut ())?;
//! server.evaluate(Query::new(&query[..])?, &mut answer, &mut ())?;
//!
//! for outcome in client.decrypt(&secret, Answer::new(&answer[..])?)? {
//!     println!("{}: class {}", outcome.name, outcome.result?.top);
//! }
//! # Ok::<(), hyphen_runtime::Error>(())
//! ```
//!
//! Work runs on rayon's current pool. What these pages show is stable from release to release;
//! items that they hide serve Hyphen's own crates, and may change.

#[doc(hidden)]
pub mod cli;

#[doc(inline)]
pub use hyphen_runtime_core::*;
