//! Finds the range of every tensor, from the user's samples or from synthetic ones.

mod error;
mod profile;
mod samples;
mod span;
mod synthetic;

pub use error::RangeError;
pub use profile::{Profile, floored, floored_at, moments};
pub use samples::Samples;
pub use span::Span;
pub use synthetic::is_picture;
