//! The one interpreter. It runs a verified program on any [`Backend`].

mod backend;
mod profile;
mod registers;
mod run;

pub(crate) use backend::{Backend, Quadratic, Step};
pub use profile::{Counts, OperationSeconds, Profile, Seconds};
pub(crate) use run::{Finished, run, run_together};
