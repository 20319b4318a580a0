//! Which failures to wait out, and for how long.

use std::thread;
use std::time::{Duration, Instant};

use hyphen_runtime_core::Stage;

use super::observer::report;
use super::{Observer, RemoteError};
use crate::protocol::Code;

/// For a server that has gone, and may be restarting.
const OUTAGE: Duration = Duration::from_secs(20);
/// For one that is there, and busy.
const QUEUEING: Duration = Duration::from_secs(3600);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const STEP: Duration = Duration::from_millis(100);

/// One run of failures.
#[derive(Default)]
pub struct Patience {
    /// Its limit, and when it began.
    run: Option<(Duration, Instant)>,
}

impl Patience {
    /// Calls `attempt` until it succeeds, or fails for good.
    pub fn retry<T>(
        observer: &mut dyn Observer,
        mut attempt: impl FnMut(&mut dyn Observer) -> Result<T, RemoteError>,
    ) -> Result<T, RemoteError> {
        let mut patience = Self::default();
        loop {
            match attempt(observer) {
                Ok(value) => return Ok(value),
                Err(error) => patience.wait(error, observer)?,
            }
        }
    }

    /// Pauses if another attempt may help, and otherwise gives the error back.
    pub fn wait(
        &mut self,
        error: RemoteError,
        observer: &mut dyn Observer,
    ) -> Result<(), RemoteError> {
        let (limit, asked) = match &error {
            RemoteError::Connection { .. } => (OUTAGE, None),
            RemoteError::Refused { refusal, retry_after } => match refusal.code {
                Code::QueueFull | Code::Busy => (QUEUEING, *retry_after),
                Code::Unavailable | Code::Stalled | Code::WrongOffset => (OUTAGE, *retry_after),
                _ => return Err(error),
            },
            _ => return Err(error),
        };
        // An outage in the middle of a long queue gets its full time.
        self.run.take_if(|run| run.0 > limit);
        let (known, since) = self.run.get_or_insert_with(|| {
            observer.note(&format!("{error}; trying again"));
            (limit, Instant::now())
        });
        *known = limit;
        if since.elapsed() > limit {
            return Err(error);
        }
        let pause = asked.unwrap_or(3 * STEP).clamp(STEP, LONGEST_PAUSE.min(limit));
        for _ in 0..pause.as_millis() / STEP.as_millis() {
            report(observer, Stage::Wait, 0.0)?;
            thread::sleep(STEP);
        }
        Ok(())
    }
}
