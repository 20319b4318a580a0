//! The threads on which the programs, the service and Python compute.

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// A thread that waits for a task runs others on top of its own frames.
const STACK_BYTES: usize = 16 << 20;

/// A pool of so many threads, or else of one for each core.
#[doc(hidden)]
pub fn thread_pool(threads: Option<usize>) -> Result<ThreadPool, ThreadPoolBuildError> {
    ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES).build()
}
