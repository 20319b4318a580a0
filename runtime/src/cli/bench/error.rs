//! Why a benchmark stopped.

use std::io;

use hyphen_plans::costs::CostTableError;
use hyphen_plans::file::FileError;

/// Why a benchmark stopped.
#[derive(Debug, thiserror::Error)]
pub enum BenchError {
    /// The device or the keys failed.
    #[error(transparent)]
    Kernels(#[from] hyphen_kernels::Error),
    /// The plan could not be run.
    #[error(transparent)]
    Run(#[from] crate::Error),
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
