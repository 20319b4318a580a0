//! Long work that leaves the GIL free and stops on Ctrl-C.

use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use hyphen_inputs::printable_lines;
use hyphen_runtime::{Progress, Stage, thread_pool};
use pyo3::prelude::*;

pyo3::import_exception!(hyphen._errors, HyphenError);
pyo3::import_exception!(hyphen._errors, DeviceFailure);

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Anything that ends a step. It becomes a `HyphenError` with the same text.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Set when a signal's handler has raised an exception.
#[derive(Default)]
pub struct Stop(AtomicBool);

/// A stream that fails once the work should stop. Work on keys hears of it no other way.
pub struct Stoppable<'a, T>(T, &'a Stop);

/// Runs `work` on a pool of its own, while this thread watches for signals. A shared pool would
/// not survive `fork`, and two callers of one server could deadlock in it.
pub fn run<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(&Stop) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    let (stop, done, caller) = (Stop::default(), AtomicBool::new(false), thread::current());
    let on_pool = || {
        let pool = thread_pool(threads).map_err(Failure::from);
        let result = pool.and_then(|pool| pool.install(|| work(&stop)));
        done.store(true, Ordering::Release);
        caller.unpark();
        result
    };
    py.detach(|| {
        thread::scope(|scope| {
            let worker = scope.spawn(on_pool);
            let mut signalled = Ok(());
            while signalled.is_ok() && !done.load(Ordering::Acquire) && !worker.is_finished() {
                thread::park_timeout(SIGNAL_INTERVAL);
                signalled = Python::attach(|py| py.check_signals());
            }
            stop.0.store(signalled.is_err(), Ordering::Relaxed);
            let result = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            signalled?;
            result.map_err(|error| {
                let text = printable_lines(&error.to_string()).to_string();
                match error.downcast_ref().is_some_and(hyphen_runtime::Error::is_device_failure) {
                    true => DeviceFailure::new_err(text),
                    false => HyphenError::new_err(text),
                }
            })
        })
    })
}

impl Stop {
    pub fn check(&self) -> io::Result<()> {
        if self.0.load(Ordering::Relaxed) { Err(io::Error::other("cancelled")) } else { Ok(()) }
    }

    pub fn watch<T>(&self, stream: T) -> Stoppable<'_, T> {
        Stoppable(stream, self)
    }
}

impl Progress for &Stop {
    fn report(&mut self, _: Stage, _: f64) -> ControlFlow<()> {
        if self.check().is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

impl<T: Read> Read for Stoppable<'_, T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.check()?;
        self.0.read(buffer)
    }
}

impl<T: Write> Write for Stoppable<'_, T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.check()?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
