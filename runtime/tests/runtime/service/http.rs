//! HTTP by hand, so that a test can stop in the middle of a request.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

/// One caller of one server.
#[derive(Clone)]
pub struct Caller {
    pub address: String,
    /// Each ends with its line break.
    pub headers: String,
}

pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: Vec<u8>,
}

impl Caller {
    pub fn with(&self, header: &str) -> Self {
        Self { headers: format!("{}{header}\r\n", self.headers), ..self.clone() }
    }

    pub fn holding(&self, token: &str) -> Self {
        self.with(&format!("Authorization: Bearer {token}"))
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(300))).unwrap();
        stream
    }

    /// Promises a body of `length`, and sends only its `start`. A `route` is like `GET /health`.
    pub fn begin(&self, route: &str, length: usize, start: &[u8]) -> TcpStream {
        let (mut stream, headers) = (self.connect(), &self.headers);
        let head = format!(
            "{route} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {length}\r\n\r\n"
        );
        stream.write_all(&[head.as_bytes(), start].concat()).unwrap();
        stream
    }

    pub fn send(&self, route: &str, body: &[u8]) -> Reply {
        Reply::read(self.begin(route, body.len(), body))
    }

    pub fn call(&self, route: &str) -> Reply {
        self.send(route, b"")
    }

    /// The id of a job under the keys `mine`.
    pub fn submit(&self, query: &[u8]) -> String {
        let reply = self.send("POST /v1/models/plan/jobs?keys=mine", query);
        reply.expect(202).json()["id"].as_str().unwrap().to_owned()
    }

    pub fn state(&self, job: &str) -> String {
        let reply = self.call(&format!("GET /v1/jobs/{job}"));
        reply.expect(200).json()["state"].as_str().unwrap().to_owned()
    }

    /// 0 for one that has not been counted yet.
    pub fn metric(&self, name: &str) -> u64 {
        let text = String::from_utf8(self.call("GET /metrics").expect(200).body).unwrap();
        let value = text.lines().find_map(|line| line.strip_prefix(&format!("hyphen_{name} ")));
        value.map_or(0, |value| value.parse().unwrap())
    }
}

impl Reply {
    pub fn read(mut stream: TcpStream) -> Self {
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).unwrap();
        let end = bytes.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap();
        let (body, head) = (bytes.split_off(end + 4), String::from_utf8(bytes).unwrap());
        Self { status: head[9..12].parse().unwrap(), head, body }
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", String::from_utf8_lossy(&self.body));
        self
    }

    #[track_caller]
    pub fn refused(self, status: u16, cause: &str) -> Self {
        let reply = self.expect(status);
        assert!(reply.json()["message"].as_str().unwrap().contains(cause), "{}", reply.json());
        reply
    }
}
