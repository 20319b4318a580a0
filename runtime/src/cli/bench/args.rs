//! The options of `hyphen-run bench`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

/// The options of `hyphen-run bench`.
#[derive(Clone, Debug, clap::Args)]
pub struct Args {
    /// Time this operation alone [default: all three]
    #[arg(long, value_enum)]
    pub op: Option<Op>,
    /// Threads to use [default: 1, or every core with --table]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Run on a CUDA device
    #[arg(long)]
    pub gpu: bool,
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    /// Measure the planner's cost table instead, and write it to FILE
    #[arg(long, value_name = "FILE", conflicts_with_all = ["op", "json"])]
    pub table: Option<PathBuf>,
    /// Record the tasks of PLAN on one thread instead, and predict its time on many
    #[arg(long, value_name = "PLAN", conflicts_with_all = ["op", "table", "gpu", "threads"])]
    pub trace: Option<PathBuf>,
}

/// An operation that other libraries are timed on too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Op {
    /// One step to the left
    Rotate,
    /// Two ciphertexts, with relinearisation and rescale
    Multiply,
    /// 2^15 real slots
    Bootstrap,
}
