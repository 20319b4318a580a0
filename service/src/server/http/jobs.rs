//! `/v1/models/{model}/jobs` and `/v1/jobs`.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::extract::{Path, Query, State};
use axum::response::IntoResponse;
use axum::{Extension, Json};
use hyper::StatusCode;
use hyper::header::{CONTENT_TYPE, LOCATION};
use hyphen_plans::file::Kind;
use serde::Deserialize;
use serde_json::{Value, json};

use super::body::{BlockingBody, blocking};
use crate::file_body::FileBody;
use crate::protocol::{Code, JobState, JobStatus, Name, Refusal};
use crate::server::access::Owner;
use crate::server::jobs::{Job, Task};
use crate::server::refusals::internal;
use crate::server::shared::Shared;
use crate::server::store::{Arrival, Item, KeysId, QueryCheck};

/// A request for a job's status is held for at most this many seconds.
const LONGEST_WAIT: u64 = 10;

#[derive(Deserialize)]
pub struct Under {
    keys: Name,
}

#[derive(Deserialize)]
pub struct Wait {
    #[serde(default)]
    wait: u64,
}

#[derive(Deserialize)]
pub struct Resume {
    #[serde(default)]
    offset: u64,
}

pub async fn submit(
    State(shared): State<Arc<Shared>>,
    Extension(owner): Extension<Owner>,
    Path(model): Path<Name>,
    Query(Under { keys }): Query<Under>,
    body: Body,
) -> Result<impl IntoResponse, Refusal> {
    let (model, body) = (shared.catalog.find(&model)?, BlockingBody::new(body, shared.limits.idle));
    let status = blocking(move || enqueue(&shared, (owner, keys), model, body)).await?;
    Ok((StatusCode::ACCEPTED, [(LOCATION, format!("/v1/jobs/{}", status.id))], Json(status)))
}

fn enqueue(
    shared: &Shared,
    id: KeysId,
    model: usize,
    mut body: BlockingBody,
) -> Result<JobStatus, Refusal> {
    let (plan, stored) = (&shared.catalog.models[model].plan, shared.keys.open(&id)?);
    stored.check(plan)?;
    let (owner, keys) = id;
    let place = Some(shared.board.reserve(owner, &keys)?);
    let job = Arc::new(Job::new(owner, Name::random().map_err(internal)?));
    let (interface, key_set) = (&plan.interface, stored.key_set());
    let mut arrival = Arrival::new(&shared.folder.path(owner, Item::Query, &job.id))?;
    arrival.receive(&mut body, &QueryCheck { interface, key_set, limits: shared.limits })?;
    let (query, status) = (arrival.finish(Kind::Query)?, job.status());
    shared.board.submit(Task { job, model, keys, query, arrived: Instant::now(), place })?;
    Ok(status)
}

pub async fn list(
    State(shared): State<Arc<Shared>>,
    Extension(owner): Extension<Owner>,
) -> Json<Value> {
    Json(json!({"jobs": shared.board.list(owner)}))
}

pub async fn status(
    State(shared): State<Arc<Shared>>,
    Extension(owner): Extension<Owner>,
    Path(id): Path<Name>,
    Query(Wait { wait }): Query<Wait>,
) -> Result<Json<JobStatus>, Refusal> {
    let job = shared.board.find(owner, &id)?;
    _ = tokio::time::timeout(Duration::from_secs(wait.min(LONGEST_WAIT)), job.until_ended()).await;
    Ok(Json(job.status()))
}

pub async fn answer(
    State(shared): State<Arc<Shared>>,
    Extension(owner): Extension<Owner>,
    Path(id): Path<Name>,
    Query(Resume { offset }): Query<Resume>,
) -> Result<impl IntoResponse, Refusal> {
    let job = shared.board.find(owner, &id)?;
    let JobStatus { state, error, .. } = job.status();
    if state != JobState::Done {
        let cause = error.map_or("is not done yet".into(), |error| format!("failed: {error}"));
        return Err(Code::NoAnswer.because(format!("the job {cause}")));
    }
    let file = File::open(shared.board.answer_path(&job)).map_err(|error| match error.kind() {
        std::io::ErrorKind::NotFound => Code::UnknownJob.because("the answer has been deleted"),
        _ => error.into(),
    })?;
    let size = file.metadata()?.len();
    if offset > size {
        return Err(Code::WrongOffset.because(format!("the answer has only {size} bytes")));
    }
    job.fetched.store(true, Ordering::Relaxed);
    let body = Body::new(FileBody::new(Arc::new(file.into()), offset..size));
    Ok(([(CONTENT_TYPE, "application/octet-stream")], body))
}

pub async fn delete(
    State(shared): State<Arc<Shared>>,
    Extension(owner): Extension<Owner>,
    Path(id): Path<Name>,
) -> Result<StatusCode, Refusal> {
    blocking(move || shared.board.find(owner, &id).map(|job| shared.board.forget(&job))).await?;
    Ok(StatusCode::NO_CONTENT)
}
