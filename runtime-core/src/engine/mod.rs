//! Evaluates a plan under CKKS, on any device. It holds no secret.

mod backend;
mod card;
mod evaluate;
mod plaintexts;
mod preparation;
mod products;
mod setup;
mod transform;

pub(crate) use evaluate::Engine;
pub use setup::Options;
pub(crate) use setup::{Keys, Setup};
