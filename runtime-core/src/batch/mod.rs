//! Named inputs and their results. One that is refused keeps its place.

mod intake;
mod outcome;

pub use intake::Intake;
pub use outcome::{Input, Outcome};
