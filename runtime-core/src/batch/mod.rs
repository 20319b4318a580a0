//! Many inputs: their names, their groups and their results. One that is refused keeps its place.

mod advice;
mod groups;
mod intake;
mod outcome;

pub use advice::batch_advice;
pub(crate) use groups::{Group, GroupResult, run_in_groups};
pub use intake::Intake;
pub use outcome::{Input, Outcome};
