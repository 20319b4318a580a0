//! `/v1/keys`.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, Query, State};
use axum::{Extension, Json};
use hyper::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};

use super::body::{BlockingBody, blocking};
use crate::protocol::{KeysState, KeysStatus, Name, Refusal, Size};
use crate::server::access::Owner;
use crate::server::shared::Shared;
use crate::server::store::{KeysCheck, KeysId};

type Uploaded = Result<(StatusCode, Json<KeysStatus>), Refusal>;

#[derive(Deserialize)]
pub struct Piece {
    offset: u64,
}

pub async fn list(
    State(shared): State<Arc<Shared>>,
    Extension(owner): Extension<Owner>,
) -> Result<Json<Value>, Refusal> {
    blocking(move || Ok(Json(json!({"keys": shared.keys.list(owner)?})))).await
}

pub async fn status(
    State(shared): State<Arc<Shared>>,
    Extension(owner): Extension<Owner>,
    Path(name): Path<Name>,
) -> Result<Json<KeysStatus>, Refusal> {
    blocking(move || shared.keys.status(&(owner, name)).map(Json)).await
}

pub async fn put(
    State(shared): State<Arc<Shared>>,
    Extension(owner): Extension<Owner>,
    Path(name): Path<Name>,
    body: Body,
) -> Uploaded {
    upload(shared, (owner, name), None, body).await
}

pub async fn patch(
    State(shared): State<Arc<Shared>>,
    Extension(owner): Extension<Owner>,
    Path(name): Path<Name>,
    Query(Piece { offset }): Query<Piece>,
    body: Body,
) -> Uploaded {
    upload(shared, (owner, name), Some(offset), body).await
}

async fn upload(shared: Arc<Shared>, id: KeysId, offset: Option<u64>, body: Body) -> Uploaded {
    shared.board.check_open()?;
    let (mut body, owner) = (BlockingBody::new(body, shared.limits.idle), id.0);
    let upload = move || shared.keys.upload(&id, offset, &mut body, &KeysCheck(&shared.catalog));
    let status = blocking(upload).await?;
    if status.state == KeysState::Partial {
        return Ok((StatusCode::ACCEPTED, Json(status)));
    }
    tracing::info!("client {owner} stored {} of keys", Size(status.received));
    Ok((StatusCode::CREATED, Json(status)))
}

pub async fn delete(
    State(shared): State<Arc<Shared>>,
    Extension(owner): Extension<Owner>,
    Path(name): Path<Name>,
) -> Result<StatusCode, Refusal> {
    blocking(move || shared.keys.delete(&(owner, name))).await?;
    Ok(StatusCode::NO_CONTENT)
}
