//! A worker's life: it encodes the weights, and then takes jobs until the service stops.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use hyphen_plans::file::AtomicFile;
use hyphen_runtime_core::{EncodedPlan, Error, Options, Query, Stage, thread_pool};

use super::Budget;
use super::cache::KeyCache;
use super::failure::Failure;
use crate::protocol::{JobSeconds, JobState, ciphertext_bytes};
use crate::server::ServiceError;
use crate::server::catalog::Model;
use crate::server::jobs::Task;
use crate::server::refusals::internal;
use crate::server::shared::Shared;

/// How often an idle worker looks for keys that were deleted.
const IDLE: Duration = Duration::from_secs(1);

/// What one worker is given.
pub struct Assignment {
    pub index: usize,
    pub options: Options,
    pub threads: usize,
    pub budget: Budget,
}

pub fn run(shared: &Shared, assignment: &Assignment) -> Result<(), ServiceError> {
    thread_pool(Some(assignment.threads))?.install(|| {
        let plans = match encode(shared, assignment) {
            Err(Error::Cancelled) => return Ok(()),
            plans => plans?,
        };
        let room = assignment.budget.for_keys(plans.iter().map(EncodedPlan::bytes).sum());
        let mut cache = KeyCache::new(shared, plans, room);
        shared.starting.fetch_sub(1, Ordering::Relaxed);
        while shared.board.check_open().is_ok() {
            match shared.board.next(IDLE) {
                Some(task) => handle(shared, assignment, &mut cache, &task)?,
                None => cache.drop_stale(),
            }
        }
        Ok(())
    })
}

fn encode(shared: &Shared, assignment: &Assignment) -> Result<Vec<EncodedPlan>, Error> {
    let encode = |(model, &share): (&Model, _)| {
        let _step = tracing::info_span!("step", name = "encoding weights").entered();
        let mut options = assignment.options;
        options.memory = share;
        let mut until_closed = |_, _| go_on(shared.board.check_open().is_ok());
        let encoded = EncodedPlan::new(model.plan.clone(), options, &mut until_closed)?;
        shared.metrics.plans_encoded.inc();
        Ok(encoded)
    };
    shared.catalog.models.iter().zip(&assignment.budget.shares).map(encode).collect()
}

/// Fails if the worker's card is lost, as it would then take every job and fail it at once.
fn handle(
    shared: &Shared,
    assignment: &Assignment,
    cache: &mut KeyCache,
    task: &Task,
) -> Result<(), ServiceError> {
    let (job, metrics) = (&task.job, &shared.metrics);
    let outcome = catch_unwind(AssertUnwindSafe(|| evaluate(shared, cache, task)));
    let outcome =
        outcome.unwrap_or_else(|_| Err(internal(format!("job {} panicked", job.id)).into()));
    let word = match &outcome {
        Ok(seconds) => {
            metrics.job_seconds.observe(seconds.keys + seconds.running);
            "done"
        }
        Err(failure) if failure.is_cancellation() => "cancelled",
        Err(_) => "failed",
    };
    let is_lost = outcome.as_ref().is_err_and(Failure::has_lost_card);
    let outcome = outcome.map_err(Failure::into_refusal);
    metrics.jobs.get_or_create(&[("outcome", word.into())]).inc();
    metrics.jobs_run.get_or_create(&[("worker", assignment.index.to_string())]).inc();
    let (id, owner, seconds) = (&job.id, job.owner, task.arrived.elapsed().as_secs_f64());
    tracing::info!("job {id} of client {owner}: {word} after {seconds:.2} s");
    shared.board.finish(job, outcome);
    if is_lost { Err(ServiceError::CardLost) } else { Ok(()) }
}

fn evaluate(shared: &Shared, cache: &mut KeyCache, task: &Task) -> Result<JobSeconds, Failure> {
    let (job, mut clock) = (&task.job, task.arrived);
    let mut lap = || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
    let mut progress = |stage, done| {
        let loading = stage == Stage::LoadKeys;
        job.report(if loading { JobState::LoadingKeys } else { JobState::Running }, done);
        go_on(job.age().is_none())
    };
    let queued = lap();
    let server = cache.server((job.owner, task.keys.clone()), task.model, &mut progress)?;
    let keys = lap();

    let query = Query::new(task.query.as_file())?;
    let mut answer = AtomicFile::create_private(&shared.board.answer_path(job))?;
    let interface = &shared.catalog.models[task.model].plan.interface;
    let [_, size] = ciphertext_bytes(interface, query.inputs())?;
    answer.check_room(size)?;
    server.evaluate(query, &mut answer, &mut progress)?;
    answer.commit()?;
    Ok(JobSeconds { queued, keys, running: lap() })
}

fn go_on(wanted: bool) -> ControlFlow<()> {
    if wanted { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}
