//! Every route, who may use it, and those that only describe the service.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::extract::{MatchedPath, Path, Request, State};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use hyper::header::CONTENT_TYPE;
use serde_json::json;

use super::{jobs, keys, response};
use crate::protocol::{Code, Models, Name, Refusal};
use crate::server::shared::Shared;

const OPENAPI: &str = include_str!("../../../openapi.yaml");

pub fn router(shared: Arc<Shared>) -> Router {
    let named_keys = get(keys::status).put(keys::put).patch(keys::patch).delete(keys::delete);
    Router::new()
        .route("/v1/models", get(models))
        .route("/v1/models/{model}/client", get(client_file))
        .route("/v1/models/{model}/jobs", post(jobs::submit))
        .route("/v1/keys", get(keys::list))
        .route("/v1/keys/{name}", named_keys)
        .route("/v1/jobs", get(jobs::list))
        .route("/v1/jobs/{id}", get(jobs::status).delete(jobs::delete))
        .route("/v1/jobs/{id}/answer", get(jobs::answer))
        .route("/metrics", get(metrics))
        // The routes above this line need a token.
        .route_layer(middleware::from_fn_with_state(shared.clone(), identify))
        .route("/health", get(async || Json(json!({"status": "alive"}))))
        .route("/ready", get(ready))
        .route("/v1/openapi.yaml", get(async || ([(CONTENT_TYPE, "application/yaml")], OPENAPI)))
        .fallback(async || {
            Code::UnknownRoute.because("there is no such route; see /v1/openapi.yaml")
        })
        .layer(middleware::map_response(response::uniform))
        .layer(middleware::from_fn_with_state(shared.clone(), record))
        .with_state(shared)
}

async fn identify(
    State(shared): State<Arc<Shared>>,
    mut request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    let owner = shared.access.identify(request.headers())?;
    request.extensions_mut().insert(owner);
    Ok(next.run(request).await)
}

/// It keeps the route's pattern, and nothing that the client wrote.
async fn record(State(shared): State<Arc<Shared>>, request: Request, next: Next) -> Response {
    let route = request.extensions().get().map_or("unknown", MatchedPath::as_str).to_owned();
    let response = next.run(request).await;
    let status = response.status();
    if !status.is_success() {
        tracing::info!("{route}: {status}");
    }
    let labels = [("route", route), ("status", status.as_str().into())];
    shared.metrics.requests.get_or_create(&labels).inc();
    response
}

async fn ready(State(shared): State<Arc<Shared>>) -> Result<impl IntoResponse, Refusal> {
    shared.board.check_open()?;
    if shared.starting.load(Ordering::Relaxed) > 0 {
        return Err(Code::Unavailable.because("the weights are still being encoded"));
    }
    Ok(Json(json!({"status": "ready"})))
}

async fn metrics(State(shared): State<Arc<Shared>>) -> impl IntoResponse {
    shared.metrics.jobs_waiting.set(shared.board.places.taken() as i64);
    let format = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    ([(CONTENT_TYPE, format)], shared.metrics.text())
}

async fn models(State(shared): State<Arc<Shared>>) -> Json<Models> {
    Json(Models {
        models: shared.catalog.models.iter().map(|model| model.listing.clone()).collect(),
        max_inputs: shared.limits.inputs,
        max_query_bytes: shared.limits.query_bytes,
    })
}

async fn client_file(
    State(shared): State<Arc<Shared>>,
    Path(model): Path<Name>,
) -> Result<impl IntoResponse, Refusal> {
    Ok(shared.catalog.models[shared.catalog.find(&model)?].client_file.clone())
}
