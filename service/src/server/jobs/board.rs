//! All the jobs that the service knows, and the queue that its workers share.

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use super::places::{Place, Places};
use super::turns::Turns;
use super::{Job, Task};
use crate::protocol::{Code, JobSeconds, JobState, JobStatus, Name, Refusal};
use crate::server::Limits;
use crate::server::access::Owner;
use crate::server::lock::lock;
use crate::server::store::{Folder, Item, remove};

/// An owner with this many jobs must fetch or delete some before it gets another.
const MOST_JOBS: usize = 1024;
/// An owner's last few failed or fetched jobs are kept, in case a download broke.
const MOST_SPENT: usize = 64;

pub struct Board {
    folder: Folder,
    keep: Duration,
    pub places: Places,
    inner: Mutex<Inner>,
    arrivals: Condvar,
}

struct Inner {
    jobs: HashMap<Name, Arc<Job>>,
    queue: Turns<Task>,
    closed: bool,
}

impl Board {
    /// Starts with the answers that an earlier run left.
    pub fn open(
        folder: Folder,
        owners: impl Iterator<Item = Owner>,
        limits: Limits,
    ) -> io::Result<Self> {
        let mut jobs = HashMap::new();
        for owner in owners {
            for id in folder.list(owner, Item::Answer)? {
                let job = Job::new(owner, id.clone());
                job.end(Ok(None), folder.path(owner, Item::Answer, &id).metadata()?.modified()?);
                jobs.insert(id, job.into());
            }
        }
        let inner = Inner { jobs, queue: Turns::new(), closed: false }.into();
        let (keep, places) = (limits.keep, Places::new(limits.queue));
        Ok(Self { folder, keep, places, inner, arrivals: Condvar::new() })
    }

    pub fn reserve(&self, owner: Owner, keys: &Name) -> Result<Place, Refusal> {
        self.check_open()?;
        if self.of(owner).len() >= MOST_JOBS {
            let cause = format!("you have {MOST_JOBS} jobs here; fetch or delete some first");
            return Err(Code::QueueFull.because(cause));
        }
        self.places.take(owner, keys)
    }

    pub fn submit(&self, task: Task) -> Result<(), Refusal> {
        let mut inner = lock(&self.inner);
        if inner.closed {
            return Err(stopping());
        }
        inner.jobs.insert(task.job.id.clone(), task.job.clone());
        inner.queue.push(task.job.owner, task.keys.clone(), task);
        self.arrivals.notify_one();
        Ok(())
    }

    /// The task whose turn it is, if one comes within `patience`.
    pub fn next(&self, patience: Duration) -> Option<Task> {
        let mut task = None;
        let waited = self.arrivals.wait_timeout_while(lock(&self.inner), patience, |inner| {
            task = inner.queue.pop();
            task.is_none() && !inner.closed
        });
        drop(waited.unwrap_or_else(PoisonError::into_inner));
        drop(task.as_mut()?.place.take());
        task
    }

    pub fn finish(&self, job: &Job, outcome: Result<JobSeconds, Refusal>) {
        job.end(outcome.map(Some), SystemTime::now());
        // A cancellation may have come too late to stop its answer.
        if job.state() == JobState::Failed {
            self.delete_answer(job);
        }
        let mut spent = self.of(job.owner);
        spent.retain(|job| job.is_spent());
        spent.sort_by_cached_key(|job| job.age());
        spent.iter().skip(MOST_SPENT).for_each(|job| self.forget(job));
    }

    /// Another owner's job gets the same words as one that does not exist.
    pub fn find(&self, owner: Owner, id: &Name) -> Result<Arc<Job>, Refusal> {
        let job = lock(&self.inner).jobs.get(id).filter(|job| job.owner == owner).cloned();
        job.ok_or_else(|| {
            Code::UnknownJob.because(format!(
                "you have no job `{id}` here; it may have expired, or been lost in a restart"
            ))
        })
    }

    pub fn list(&self, owner: Owner) -> Vec<JobStatus> {
        self.of(owner).iter().map(|job| job.status()).collect()
    }

    /// Cancels a job if it has not ended, and removes all trace of it.
    pub fn forget(&self, job: &Job) {
        job.end(Err(Code::UnknownJob.because("the job was cancelled")), SystemTime::now());
        let mut inner = lock(&self.inner);
        inner.jobs.remove(&job.id);
        inner.queue.retain(|task| task.job.id != job.id);
        drop(inner);
        self.delete_answer(job);
    }

    pub fn expire(&self) {
        let old = self.select(|job| job.age().is_some_and(|age| age > self.keep));
        old.iter().for_each(|job| self.forget(job));
    }

    /// Takes no more jobs, and fails those that wait.
    pub fn close(&self) {
        let mut inner = lock(&self.inner);
        inner.closed = true;
        while let Some(task) = inner.queue.pop() {
            task.job.end(Err(stopping()), SystemTime::now());
        }
        self.arrivals.notify_all();
    }

    pub fn check_open(&self) -> Result<(), Refusal> {
        if lock(&self.inner).closed { Err(stopping()) } else { Ok(()) }
    }

    pub fn has_answer_within(&self, time: Duration) -> bool {
        let is_new = |job: &Job| job.age().is_some_and(|age| age < time);
        !self.select(|job| job.state() == JobState::Done && is_new(job)).is_empty()
    }

    pub fn answer_path(&self, job: &Job) -> PathBuf {
        self.folder.path(job.owner, Item::Answer, &job.id)
    }

    fn delete_answer(&self, job: &Job) {
        if let Err(error) = remove(&self.answer_path(job)) {
            tracing::warn!("cannot remove the answer of job {}: {error}", job.id);
        }
    }

    fn of(&self, owner: Owner) -> Vec<Arc<Job>> {
        self.select(|job| job.owner == owner)
    }

    fn select(&self, wanted: impl Fn(&Job) -> bool) -> Vec<Arc<Job>> {
        lock(&self.inner).jobs.values().filter(|job| wanted(job)).cloned().collect()
    }
}

fn stopping() -> Refusal {
    Code::Unavailable.because("the server is stopping; try again once it is back")
}
