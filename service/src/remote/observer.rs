//! What a query tells its user on the way.

use hyphen_runtime_core::{Error, Progress, Stage};

use super::RemoteError;

/// Hears of progress, which it may cancel, and of what the user should know.
pub trait Observer: Progress {
    /// One line, such as the size of an upload that is about to start.
    fn note(&mut self, text: &str);
}

pub fn report(observer: &mut dyn Observer, stage: Stage, done: f64) -> Result<(), RemoteError> {
    let done = if done.is_nan() { 0.0 } else { done.clamp(0.0, 1.0) };
    if observer.report(stage, done).is_break() { Err(Error::Cancelled.into()) } else { Ok(()) }
}
