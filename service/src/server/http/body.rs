//! A request's body, for code that blocks on the disk.

use std::time::{Duration, Instant};

use axum::body::{Body, Bytes, HttpBody};
use http_body_util::BodyExt;
use tokio::runtime::Handle;

use crate::protocol::{Code, Refusal};
use crate::server::refusals::internal;
use crate::server::store::Source;

/// A body that brings less than this within the idle limit has stalled, even if it drips.
const LEAST_BYTES: usize = 4 << 10;

pub struct BlockingBody {
    body: Body,
    stated_bytes: Option<u64>,
    pending: Bytes,
    runtime: Handle,
    idle: Duration,
    /// Since the clock last started again.
    waited: Duration,
    arrived: usize,
}

impl BlockingBody {
    pub fn new(body: Body, idle: Duration) -> Self {
        let (stated_bytes, runtime) = (body.size_hint().exact(), Handle::current());
        let (pending, waited) = (Bytes::new(), Duration::ZERO);
        Self { body, stated_bytes, pending, runtime, idle, waited, arrived: 0 }
    }

    fn next_frame(&mut self) -> Result<Option<Bytes>, Refusal> {
        let (start, left) = (Instant::now(), self.idle.saturating_sub(self.waited));
        let frame = async { tokio::time::timeout(left, self.body.frame()).await };
        let frame = self.runtime.block_on(frame).map_err(|_| {
            let seconds = self.idle.as_secs_f64();
            Code::Stalled.because(format!("the body stalled: under 4 KiB came in {seconds} s"))
        })?;
        let Some(frame) = frame else { return Ok(None) };
        let frame = frame.map_err(|_| Code::BadRequest.because("the body broke off"))?;
        let bytes = frame.into_data().unwrap_or_default();
        self.waited += start.elapsed();
        self.arrived += bytes.len();
        if self.arrived >= LEAST_BYTES {
            (self.waited, self.arrived) = (Duration::ZERO, 0);
        }
        Ok(Some(bytes))
    }
}

impl Source for BlockingBody {
    fn stated_bytes(&self) -> Option<u64> {
        self.stated_bytes
    }

    fn next(&mut self, most: u64) -> Result<Option<Bytes>, Refusal> {
        while self.pending.is_empty() {
            let Some(bytes) = self.next_frame()? else { return Ok(None) };
            self.pending = bytes;
        }
        Ok(Some(self.pending.split_to(most.min(self.pending.len() as u64) as usize)))
    }
}

/// Runs `work` off the thread that serves the connections.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(internal)?
}
