//! One query, from its arrival until its answer is forgotten.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, SystemTime};

use hyphen_plans::file::AtomicFile;
use tokio::sync::watch;

use super::places::Place;
use crate::protocol::{JobSeconds, JobState, JobStatus, Name, Refusal};
use crate::server::access::Owner;

pub struct Job {
    pub id: Name,
    pub owner: Owner,
    /// Whether its answer has been asked for.
    pub fetched: AtomicBool,
    status: watch::Sender<JobStatus>,
    ended: OnceLock<SystemTime>,
}

/// What a worker needs to run a job.
pub struct Task {
    pub job: Arc<Job>,
    /// Its place in the catalog.
    pub model: usize,
    pub keys: Name,
    pub query: AtomicFile,
    pub arrived: Instant,
    /// Held for as long as it waits.
    pub place: Option<Place>,
}

impl Job {
    pub fn new(owner: Owner, id: Name) -> Self {
        let (state, progress) = (JobState::Queued, 0.0);
        let status = JobStatus { id: id.clone(), state, progress, seconds: None, error: None };
        Self {
            id,
            owner,
            fetched: false.into(),
            status: watch::Sender::new(status),
            ended: OnceLock::new(),
        }
    }

    pub fn status(&self) -> JobStatus {
        self.status.borrow().clone()
    }

    pub fn state(&self) -> JobState {
        self.status.borrow().state
    }

    pub fn report(&self, state: JobState, progress: f64) {
        // Those who wait are woken only by the end.
        self.status.send_if_modified(|status| {
            if !status.state.has_ended() {
                (status.state, status.progress) = (state, progress);
            }
            false
        });
    }

    /// Only a job's first end counts.
    pub fn end(&self, outcome: Result<Option<JobSeconds>, Refusal>, at: SystemTime) {
        if self.ended.set(at).is_ok() {
            self.status.send_modify(|status| match outcome {
                Ok(seconds) => {
                    (status.state, status.progress, status.seconds) =
                        (JobState::Done, 1.0, seconds);
                }
                Err(refusal) => (status.state, status.error) = (JobState::Failed, Some(refusal)),
            });
        }
    }

    /// The time since it ended, if it has.
    pub fn age(&self) -> Option<Duration> {
        self.ended.get().map(|at| at.elapsed().unwrap_or_default())
    }

    /// Whether nothing of it is still to be delivered.
    pub fn is_spent(&self) -> bool {
        self.state() == JobState::Failed || self.fetched.load(Ordering::Relaxed)
    }

    pub async fn until_ended(&self) {
        _ = self.status.subscribe().wait_for(|status| status.state.has_ended()).await;
    }
}
