//! Runs the benchmark that the options name.

use std::fmt::Display;
use std::num::NonZeroUsize;

use hyphen_kernels::Params;
use hyphen_kernels::device::Device;
use hyphen_plans::Plan;

use super::{Args, BenchError, cases, cores, table};
use crate::cli::console::{say, say_json};

/// Runs the benchmarks in a thread pool of their own, and prints each result as it comes.
/// `open` makes the device for a parameter set, so the caller acts on [`Args::gpu`].
pub fn run<D: Device>(
    args: &Args,
    open: impl Fn(&Params) -> Result<D, hyphen_kernels::Error> + Sync,
) -> Result<(), BenchError> {
    // To rayon, 0 threads means one for each core.
    let threads = args.threads.map_or(usize::from(args.table.is_none()), NonZeroUsize::get);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    pool.install(|| match (&args.table, &args.trace) {
        (Some(path), _) => table::write(path, &open),
        (_, Some(path)) => {
            let rows = cores::predict(Plan::load(path).map_err(crate::Error::from)?)?;
            rows.iter().try_for_each(|row| print(row, args.json))
        }
        _ => cases::select(args.op).try_for_each(|case| print(&case.measure(&open)?, args.json)),
    })
}

fn print(row: &(impl Display + serde::Serialize), json: bool) -> Result<(), BenchError> {
    Ok(if json { say_json(row) } else { say(row) }?)
}
