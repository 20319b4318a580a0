//! Reports on long work, and a way to cancel it.

use std::ops::ControlFlow;

use crate::Error;

/// A step that takes long enough to watch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Making the evaluation keys.
    Keygen,
    /// Reading the evaluation keys.
    LoadKeys,
    /// Encoding the weights.
    Prepare,
    /// Encrypting a batch of inputs.
    Encrypt,
    /// Running the program, on one input or on all of a query.
    Evaluate,
    /// Sending keys or a query to a service.
    #[doc(hidden)]
    Upload,
    /// Waiting for a service, or in its queue.
    #[doc(hidden)]
    Wait,
    /// Fetching an answer from a service.
    #[doc(hidden)]
    Download,
}

/// Hears of progress, on the calling thread, between instructions and between keys.
/// Work on keys runs to its end before a cancellation takes effect.
///
/// `()` ignores it, and a closure `|stage, done| ControlFlow::Continue(())` serves too.
pub trait Progress {
    /// `done` runs from 0 to 1, in proportion to predicted time.
    /// [`ControlFlow::Break`] ends the work with [`Error::Cancelled`].
    fn report(&mut self, stage: Stage, done: f64) -> ControlFlow<()>;
}

impl Progress for () {
    fn report(&mut self, _: Stage, _: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<F: FnMut(Stage, f64) -> ControlFlow<()>> Progress for F {
    fn report(&mut self, stage: Stage, done: f64) -> ControlFlow<()> {
        self(stage, done)
    }
}

/// Turns amounts of work into the fractions that [`Progress`] hears.
pub(crate) struct Meter<'a> {
    progress: &'a mut dyn Progress,
    stage: Stage,
    done: f64,
    total: f64,
}

impl<'a> Meter<'a> {
    pub fn start(progress: &'a mut dyn Progress, stage: Stage, total: f64) -> Result<Self, Error> {
        let mut meter = Self { progress, stage, done: 0.0, total: total.max(f64::MIN_POSITIVE) };
        meter.advance(0.0)?;
        Ok(meter)
    }

    /// For `work` that reports bytes and cannot stop: a cancellation takes effect when it ends.
    pub fn watch<T>(&mut self, work: impl FnOnce(&mut dyn FnMut(u64)) -> T) -> Result<T, Error> {
        let mut carry_on = Ok(());
        let result = work(&mut |bytes| {
            if carry_on.is_ok() {
                carry_on = self.advance(bytes as f64);
            }
        });
        carry_on.map(|()| result)
    }

    pub fn advance(&mut self, amount: f64) -> Result<(), Error> {
        self.done += amount;
        match self.progress.report(self.stage, (self.done / self.total).min(1.0)) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        }
    }
}
