//! Takes one encrypted query to its encrypted answer. It has no key, so nothing that it sends or
//! fetches can depend on a result.

use std::cell::Cell;
use std::fs::File;
use std::io::{Seek, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use hyphen_runtime_core::{Error, Stage};

use super::observer::report;
use super::patience::Patience;
use super::transport::Transport;
use super::{Observer, RemoteError};
use crate::file_body::FileBody;
use crate::protocol::{Code, JobSeconds, JobState, JobStatus, Name};

/// A job that a restart lost is sent again, up to this many times in all.
const ATTEMPTS: usize = 3;
/// The server forgets a job by itself in the end, so deleting it is not worth a long wait.
const GOODBYE: Duration = Duration::from_secs(2);
/// However quickly the server answers, its status is asked for no more often than this.
const POLL: Duration = Duration::from_millis(200);

pub struct Job<'a> {
    pub transport: &'a Transport,
    pub model: &'a Name,
    pub keys: &'a Name,
    /// The size of the answer's ciphertexts, and the most that the whole of it may take.
    pub answer_bytes: (u64, u64),
}

impl Job<'_> {
    /// Fills `answer`, and leaves it at its start.
    pub fn run(
        &self,
        query: File,
        answer: &mut File,
        observer: &mut dyn Observer,
    ) -> Result<(), RemoteError> {
        let (size, query, mut attempt) = (query.metadata()?.len(), Arc::new(query.into()), 1);
        loop {
            let status = Patience::retry(observer, |observer| {
                let mut tick = |sent| report(observer, Stage::Upload, sent as f64 / size as f64);
                let body = FileBody::new(Arc::clone(&query), 0..size);
                self.transport.submit(self.model, self.keys, body, &mut tick)
            })?;
            let id = status.id.clone();
            let outcome = self.follow(status, observer);
            let outcome = outcome.and_then(|()| self.download(&id, answer, observer));
            self.delete(&id);
            let is_lost = |error: &RemoteError| {
                matches!(error.code(), Some(Code::UnknownJob | Code::Unavailable))
            };
            match outcome {
                Err(error) if is_lost(&error) && attempt < ATTEMPTS => attempt += 1,
                outcome => return outcome,
            }
            observer.note("the server lost the job; sending it again");
        }
    }

    fn follow(
        &self,
        mut status: JobStatus,
        observer: &mut dyn Observer,
    ) -> Result<(), RemoteError> {
        while !status.state.has_ended() {
            let stage = match status.state {
                JobState::Queued => Stage::Wait,
                JobState::LoadingKeys => Stage::LoadKeys,
                _ => Stage::Evaluate,
            };
            let asked = Instant::now();
            status = Patience::retry(observer, |observer| {
                self.transport.job(&status.id, &mut |_| report(observer, stage, status.progress))
            })?;
            if !status.state.has_ended() {
                std::thread::sleep(POLL.saturating_sub(asked.elapsed()));
            }
        }
        if let Some(JobSeconds { queued, keys, running }) = status.seconds {
            tracing::info!(
                "on the server: {queued:.2} s queued, {keys:.2} s for keys, {running:.2} s running"
            );
        }
        status
            .error
            .map_or(Ok(()), |refusal| Err(RemoteError::Refused { refusal, retry_after: None }))
    }

    fn download(
        &self,
        id: &Name,
        answer: &mut File,
        observer: &mut dyn Observer,
    ) -> Result<(), RemoteError> {
        let ((expected, most), received) = (self.answer_bytes, Cell::new(0));
        answer.set_len(0).and_then(|()| answer.rewind())?;
        let mut sink = |piece: &[u8]| {
            received.set(received.get() + piece.len() as u64);
            if received.get() > most {
                return Err(RemoteError::Protocol("the answer is too large for its query".into()));
            }
            Ok(answer.write_all(piece)?)
        };
        let mut patience = Patience::default();
        loop {
            let (offset, done) = (received.get(), || received.get() as f64 / expected as f64);
            let mut tick = |_| report(observer, Stage::Download, done());
            let Err(error) = self.transport.answer(id, offset, &mut tick, &mut sink) else { break };
            if received.get() > offset {
                patience = Patience::default();
            }
            patience.wait(error, observer)?;
        }
        Ok(answer.rewind()?)
    }

    /// It also cancels a job that has not ended.
    fn delete(&self, id: &Name) {
        let start = Instant::now();
        let mut briefly =
            |_| if start.elapsed() < GOODBYE { Ok(()) } else { Err(Error::Cancelled.into()) };
        _ = self.transport.delete_job(id, &mut briefly);
    }
}
