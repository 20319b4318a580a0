//! `hyphen-run bench`: times single operations, to compare with other libraries (`cases`) or to
//! give the planner its costs (`table`).

mod cases;
mod harness;
mod table;
#[cfg(test)]
mod tests;

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use hyphen_kernels::Params;
use hyphen_kernels::device::Device;
use hyphen_plans::costs::CostTableError;
use hyphen_plans::file::FileError;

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

/// Why a benchmark stopped.
#[derive(Debug, thiserror::Error)]
pub enum BenchError {
    /// The device or the keys failed.
    #[error(transparent)]
    Kernels(#[from] hyphen_kernels::Error),
    /// The timings do not make a table.
    #[error(transparent)]
    Table(#[from] CostTableError),
    /// The threads could not be started.
    #[error("cannot start the threads ({0}); ask for fewer with --threads")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    /// The table's file could not be written.
    #[error(transparent)]
    File(#[from] FileError),
    /// The results could not be printed.
    #[error("cannot print the results: {0}")]
    Output(#[from] io::Error),
}

/// Runs the benchmarks in a thread pool of their own, and prints each result as it comes.
/// `open` makes the device for a parameter set, so the caller acts on [`Args::gpu`].
pub fn run<D: Device>(
    args: &Args,
    open: impl Fn(&Params) -> Result<D, hyphen_kernels::Error> + Sync,
) -> Result<(), BenchError> {
    // To rayon, 0 threads means one for each core.
    let threads = args.threads.map_or(usize::from(args.table.is_none()), NonZeroUsize::get);
    rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| match &args.table {
        Some(path) => table::write(path, &open),
        None => cases::select(args.op).try_for_each(|case| {
            let row = case.measure(&open)?;
            let line = match args.json {
                true => serde_json::to_string(&row).map_err(io::Error::from)?,
                false => row.to_string(),
            };
            Ok(writeln!(io::stdout(), "{line}")?)
        }),
    })
}
