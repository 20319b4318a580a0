//! The search for what all layers share: rings, chains and the input's placement.
//! Each configuration is priced by a quick beam search, together with the keys that it leads to.

mod batches;
mod chain;
mod configuration;
mod keys;
mod outer;
mod score;
mod space;
mod task;
mod variants;
mod working;

pub use outer::search;
pub use score::{plaintext_budget, seconds};
pub use space::{Priced, Space};
pub use task::Task;
pub use variants::networks;
