//! HTTP requests to two services on loopback, one with a token and one without.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::LazyLock;
use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::Duration;

use hyphen_runtime_core::Options;
use hyphen_service::{Limits, Service, Settings, Tls, Token};

use crate::parties::FORMATS;
use crate::seal::seal;

const END_OF_HEAD: &[u8] = b"\r\n\r\n";
const LIMITS: Limits = Limits {
    inputs: 16,
    query_bytes: 1 << 20,
    key_sets: 64,
    queue: 4,
    connections: 16,
    idle: Duration::from_millis(200),
    keep: Duration::from_secs(2),
};

static ADDRESSES: LazyLock<[String; 2]> =
    LazyLock::new(|| [vec![Token::new("example-token").unwrap()], Vec::new()].map(start));

fn start(tokens: Vec<Token>) -> String {
    static STOP: AtomicBool = AtomicBool::new(false);
    let settings = Settings {
        plans: vec![format!("{FORMATS}/v1/plan.bin").into()],
        listen: ([127, 0, 0, 1], 0).into(),
        state: tempfile::tempdir().unwrap().keep(),
        tokens,
        tls: Tls::None,
        memory: None,
        workers: vec![Options::default()],
        threads: 1,
        limits: LIMITS,
    };
    let service = Service::bind(settings).unwrap();
    let address = service.url().trim_start_matches("http://").to_owned();
    thread::spawn(move || service.run(&STOP).unwrap());
    address
}

/// The bytes are a head, a blank line and a body, whose length and checksums are mended.
/// The service may refuse the request, but not fail.
pub fn request(bytes: &[u8]) {
    let end = bytes.windows(END_OF_HEAD.len()).position(|window| window == END_OF_HEAD);
    let (head, rest) = bytes.split_at(end.unwrap_or(bytes.len()));
    let body = seal(rest.strip_prefix(END_OF_HEAD).unwrap_or_default());
    let framing = format!("\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", body.len());
    let request = [head, framing.as_bytes(), &body].concat();
    for address in &*ADDRESSES {
        let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), Vec::new());
        // A refusal may come, and close the connection, before the whole request is sent.
        _ = stream.write_all(&request);
        _ = stream.read_to_end(&mut response);
        assert!(!response.starts_with(b"HTTP/1.1 500"), "{}", String::from_utf8_lossy(&response));
    }
}
