//! A refusal as an HTTP response.

use axum::Json;
use axum::response::{IntoResponse, Response};
use hyper::header::{CONTENT_TYPE, HeaderValue, RETRY_AFTER, WWW_AUTHENTICATE};

use crate::protocol::{Code, Refusal};

const RETRY_SECONDS: u32 = 1;

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let header = match self.code {
            Code::QueueFull | Code::Busy | Code::Unavailable => {
                Some((RETRY_AFTER, RETRY_SECONDS.into()))
            }
            Code::Unauthorized => Some((WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
            _ => None,
        };
        let mut response = (self.code.status(), Json(self)).into_response();
        response.headers_mut().extend(header);
        response
    }
}

/// For a connection on which no request was read.
pub fn raw(refusal: &Refusal) -> Vec<u8> {
    let body = serde_json::to_string(refusal).expect("plain data");
    let (status, length) = (refusal.code.status(), body.len());
    let headers = "content-type: application/json\r\nconnection: close";
    format!("HTTP/1.1 {status}\r\n{headers}\r\ncontent-length: {length}\r\n\r\n{body}").into()
}

/// Gives axum's own refusals, such as that of a malformed name, the form of ours.
pub async fn uniform(response: Response) -> Response {
    let is_json = response.headers().get(CONTENT_TYPE).is_some_and(|x| x == "application/json");
    if is_json || !response.status().is_client_error() {
        return response;
    }
    let (mut parts, body) = response.into_parts();
    let text = axum::body::to_bytes(body, 1 << 10).await.unwrap_or_default();
    let refusal = match text.is_empty() {
        true => Code::BadRequest.because(parts.status),
        false => Code::BadRequest.because(String::from_utf8_lossy(&text)),
    };
    parts.headers.remove(hyper::header::CONTENT_LENGTH);
    parts.headers.remove(CONTENT_TYPE);
    (parts, Json(refusal)).into_response()
}
