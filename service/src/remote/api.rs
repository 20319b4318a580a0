//! The routes, as the client calls them. The server is a stranger, so each response has a cap.

use hyper::Method;
use serde::de::DeserializeOwned;

use super::RemoteError;
use super::transport::{Sink, Tick, Transport};
use crate::file_body::FileBody;
use crate::protocol::{Code, JobStatus, KeysStatus, Models, Name, Size};

const MAX_JSON_BYTES: usize = 1 << 20;
/// The format's cap on a client file's header, and its framing.
const MAX_CLIENT_FILE_BYTES: usize = 65 << 20;

impl Transport {
    pub fn models(&self, tick: Tick) -> Result<Models, RemoteError> {
        self.json((Method::GET, "/v1/models"), None, tick)
    }

    pub fn client_file(&self, model: &Name, tick: Tick) -> Result<Vec<u8>, RemoteError> {
        let path = format!("/v1/models/{model}/client");
        self.bytes((Method::GET, &path), None, tick, MAX_CLIENT_FILE_BYTES)
    }

    pub fn keys(&self, name: &Name, tick: Tick) -> Result<Option<KeysStatus>, RemoteError> {
        match self.json((Method::GET, &format!("/v1/keys/{name}")), None, tick) {
            Err(error) if error.code() == Some(Code::UnknownKeys) => Ok(None),
            status => status.map(Some),
        }
    }

    pub fn send_keys(
        &self,
        name: &Name,
        offset: u64,
        piece: FileBody,
        tick: Tick,
    ) -> Result<KeysStatus, RemoteError> {
        self.json((Method::PATCH, &format!("/v1/keys/{name}?offset={offset}")), Some(piece), tick)
    }

    pub fn submit(
        &self,
        model: &Name,
        keys: &Name,
        query: FileBody,
        tick: Tick,
    ) -> Result<JobStatus, RemoteError> {
        self.json(
            (Method::POST, &format!("/v1/models/{model}/jobs?keys={keys}")),
            Some(query),
            tick,
        )
    }

    /// It returns as soon as the job ends, and after a second at most.
    pub fn job(&self, id: &Name, tick: Tick) -> Result<JobStatus, RemoteError> {
        self.json((Method::GET, &format!("/v1/jobs/{id}?wait=1")), None, tick)
    }

    pub fn answer(
        &self,
        id: &Name,
        offset: u64,
        tick: Tick,
        sink: Sink,
    ) -> Result<(), RemoteError> {
        self.send((Method::GET, &format!("/v1/jobs/{id}/answer?offset={offset}")), None, tick, sink)
    }

    pub fn delete_job(&self, id: &Name, tick: Tick) -> Result<(), RemoteError> {
        self.bytes((Method::DELETE, &format!("/v1/jobs/{id}")), None, tick, MAX_JSON_BYTES)
            .map(drop)
    }

    fn json<T: DeserializeOwned>(
        &self,
        route: (Method, &str),
        body: Option<FileBody>,
        tick: Tick,
    ) -> Result<T, RemoteError> {
        serde_json::from_slice(&self.bytes(route, body, tick, MAX_JSON_BYTES)?).map_err(|error| {
            RemoteError::Protocol(format!("{error}; is {} Hyphen's service?", self.url))
        })
    }

    fn bytes(
        &self,
        route: (Method, &str),
        body: Option<FileBody>,
        tick: Tick,
        most: usize,
    ) -> Result<Vec<u8>, RemoteError> {
        let mut bytes = Vec::new();
        self.send(route, body, tick, &mut |piece| {
            if bytes.len() + piece.len() > most {
                return Err(RemoteError::Protocol(format!("it is over {}", Size(most as u64))));
            }
            bytes.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(bytes)
    }
}
