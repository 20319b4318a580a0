//! What client and server say to each other, as `openapi.yaml` describes it.

mod host;
mod name;
mod refusal;
mod resources;
mod sizes;

pub use host::is_loopback;
pub use name::Name;
pub use refusal::{Code, Refusal};
pub use resources::{JobSeconds, JobState, JobStatus, KeysState, KeysStatus, Model, Models};
pub use sizes::{LISTING_BYTES, Size, ciphertext_bytes, most_head_bytes};
