//! What client and server say to each other, as `openapi.yaml` describes it.

mod name;
mod refusal;
mod resources;
mod sizes;

pub use name::{Name, is_loopback};
pub use refusal::{Code, Refusal};
pub use resources::{JobSeconds, JobState, JobStatus, KeysState, KeysStatus, Model, Models};
pub use sizes::{LISTING_BYTES, Size, ciphertext_bytes, most_head_bytes};
