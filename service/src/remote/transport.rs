//! One request at a time, from code that blocks. It follows no redirect, and gives up on a stall.

use std::path::Path;
use std::pin::pin;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use axum::body::Body;
use http_body_util::BodyExt;
use hyper::header::{AUTHORIZATION, CONTENT_TYPE, HeaderValue, RETRY_AFTER};
use hyper::{Method, Request, Uri};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use tokio::runtime::Runtime;

use super::{RemoteError, trust};
use crate::Token;
use crate::file_body::FileBody;
use crate::protocol::is_loopback;

const STALL: Duration = Duration::from_secs(20);
const TICK: Duration = Duration::from_millis(100);
/// Shorter than any server's idle limit is likely to be.
const REUSE: Duration = Duration::from_millis(900);
const MAX_REFUSAL_BYTES: usize = 8 << 10;

/// Hears of the position in the request's file every so often, and may cancel.
pub type Tick<'a> = &'a mut dyn FnMut(u64) -> Result<(), RemoteError>;
/// Takes each piece of a successful response.
pub type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), RemoteError>;

pub struct Transport {
    /// With no slash at its end.
    pub url: String,
    /// Whether others on the network can read and change what passes.
    pub is_exposed: bool,
    authorization: Option<HeaderValue>,
    client: Client<HttpsConnector<HttpConnector>, Body>,
    runtime: Runtime,
}

impl Transport {
    pub fn new(
        url: &str,
        token: Option<&Token>,
        ca_cert: Option<&Path>,
    ) -> Result<Self, RemoteError> {
        let uri = parse(url).ok_or_else(|| {
            RemoteError::Usage(
                "give a URL such as http://127.0.0.1:8080, with no user or `?`".into(),
            )
        })?;
        let is_plain = uri.scheme_str() == Some("http");
        let trusted = match ca_cert {
            Some(_) if is_plain => {
                return Err(RemoteError::Usage("`--ca-cert` needs an https:// URL".into()));
            }
            Some(path) => trust::only(path)?,
            None if is_plain => trust::nobody(),
            None => trust::system(),
        };
        let mut sockets = HttpConnector::new();
        sockets.enforce_http(false);
        sockets.set_nodelay(true);
        let connector = HttpsConnectorBuilder::new().with_tls_config(trusted).https_or_http();
        let connector = connector.enable_http1().wrap_connector(sockets);
        let authorization = token.map(|token| {
            let mut value = HeaderValue::try_from(format!("Bearer {}", token.expose()));
            value.iter_mut().for_each(|value| value.set_sensitive(true));
            value.expect("a token is visible ASCII")
        });
        Ok(Self {
            url: url.trim_end_matches('/').to_owned(),
            is_exposed: is_plain && !uri.host().is_some_and(is_loopback),
            authorization,
            client: Client::builder(TokioExecutor::new()).pool_idle_timeout(REUSE).build(connector),
            runtime: tokio::runtime::Builder::new_current_thread().enable_all().build()?,
        })
    }

    pub fn send(
        &self,
        (method, path): (Method, &str),
        body: Option<FileBody>,
        tick: Tick,
        sink: Sink,
    ) -> Result<(), RemoteError> {
        let sent = body.as_ref().map(|body| body.position.clone()).unwrap_or_default();
        let mut request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        if let Some(value) = &self.authorization {
            request = request.header(AUTHORIZATION, value);
        }
        if body.is_some() {
            request = request.header(CONTENT_TYPE, "application/octet-stream");
        }
        let request = request.body(body.map_or_else(Body::empty, Body::new));
        let request = request.map_err(|error| RemoteError::Usage(error.to_string()))?;
        let position = || sent.load(Ordering::Relaxed);

        let response = self.wait(async { self.client.request(request).await }, &position, tick)?;
        let (head, mut body) = response.into_parts();
        let mut refusal = Vec::new();
        while refusal.len() < MAX_REFUSAL_BYTES
            && let Some(frame) =
                self.wait(async { body.frame().await.transpose() }, &position, tick)?
        {
            let bytes = frame.into_data().unwrap_or_default();
            if head.status.is_success() { sink(&bytes)? } else { refusal.extend(bytes) }
        }
        let retry_after = head.headers.get(RETRY_AFTER).and_then(|x| x.to_str().ok()?.parse().ok());
        Err(match (head.status.as_u16(), serde_json::from_slice(&refusal)) {
            (200..300, _) => return Ok(()),
            (_, Ok(refusal)) => {
                RemoteError::Refused { refusal, retry_after: retry_after.map(Duration::from_secs) }
            }
            (502..=504, _) => self.broken(format!("its proxy says {}", head.status)),
            _ => RemoteError::Protocol(format!("{} at {}{path}", head.status, self.url)),
        })
    }

    /// Drives `work` for as long as `position` keeps moving.
    fn wait<T, E: std::error::Error + 'static>(
        &self,
        work: impl Future<Output = Result<T, E>>,
        position: &dyn Fn() -> u64,
        tick: Tick,
    ) -> Result<T, RemoteError> {
        let (mut work, mut moved) = (pin!(work), (position(), Instant::now()));
        while moved.1.elapsed() < STALL {
            tick(position())?;
            let step = async { tokio::time::timeout(TICK, &mut work).await };
            if let Ok(result) = self.runtime.block_on(step) {
                return result.map_err(|error| self.explain(&error));
            }
            if position() != moved.0 {
                moved = (position(), Instant::now());
            }
        }
        Err(self.broken(format!("nothing came for {} s", STALL.as_secs())))
    }

    fn explain(&self, error: &(dyn std::error::Error + 'static)) -> RemoteError {
        if let Some(cause) = trust::fault(error) {
            return RemoteError::Untrusted { url: self.url.clone(), cause };
        }
        let root = std::iter::successors(Some(error), |error| error.source()).last();
        self.broken(root.unwrap_or(error).to_string())
    }

    fn broken(&self, cause: String) -> RemoteError {
        RemoteError::Connection { url: self.url.clone(), cause }
    }
}

/// A password in the URL would be printed in every message.
fn parse(url: &str) -> Option<Uri> {
    let uri: Uri = url.parse().ok().filter(|_| !url.contains(['@', '?', '#']))?;
    let is_sound = matches!(uri.scheme_str(), Some("http" | "https")) && uri.host() > Some("");
    // A port that does not parse would silently become the default one.
    let has_bad_port = uri.port().is_none() && uri.authority()?.as_str() != uri.host()?;
    (is_sound && !has_bad_port).then_some(uri)
}
