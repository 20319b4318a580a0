//! Evaluates a plan under CKKS, on any device. It holds no secret.
//!
//! | Module | Job |
//! | --- | --- |
//! | `setup`, `card`, `preparation` | Share out memory, load the keys and encode the weights |
//! | `evaluate` | Takes groups through the program, and hides the device |
//! | `backend`, `products`, `transform` | The instructions on ciphertexts |
//! | `plaintexts` | Finds or encodes the plaintexts of one instruction |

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
