//! What the service's client reads: its tokens, its URL, and the replies of a mock on loopback.

use std::collections::VecDeque;
use std::hint::black_box;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex};
use std::thread;

use hyphen_runtime_core::{Input, Interface, Progress, Stage};
use hyphen_service::{Observer, Remote, Token};

use crate::on_one_thread;
use crate::parties::PARTIES;

/// A job that has not ended makes the client pause, so a longer exchange would look like a hang.
const MOST_REPLIES: usize = 16;

static REPLIES: Mutex<VecDeque<Vec<u8>>> = Mutex::new(VecDeque::new());
static KEYS: LazyLock<PathBuf> = LazyLock::new(|| tempfile::tempdir().unwrap().keep());
static URL: LazyLock<String> = LazyLock::new(|| {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    thread::spawn(move || listener.incoming().flatten().for_each(|stream| drop(answer(&stream))));
    url
});

/// Cancels the query where it would wait and try again.
struct Impatient(ControlFlow<()>);

impl Progress for Impatient {
    fn report(&mut self, _: Stage, _: f64) -> ControlFlow<()> {
        self.0
    }
}

impl Observer for Impatient {
    fn note(&mut self, text: &str) {
        if text.ends_with("trying again") {
            self.0 = ControlFlow::Break(());
        }
    }
}

/// The client file is the stored one, which has a target of its own.
fn answer(mut stream: &TcpStream) -> io::Result<()> {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    io::copy(&mut reader.take(length.unwrap_or(0)), &mut io::sink())?;
    if head.first().is_some_and(|line| line.ends_with("/client HTTP/1.1")) {
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        return stream.write_all(&PARTIES[0].plan.interface.to_bytes().unwrap());
    }
    stream.write_all(&REPLIES.lock().unwrap().pop_front().unwrap_or_default())
}

fn query(url: String, ca_cert: Option<PathBuf>) -> bool {
    let remote = Remote {
        url,
        keys: KEYS.clone(),
        model: None,
        token: None,
        ca_cert,
        allow_insecure: true,
        max_key_size: None,
    };
    let sample = &PARTIES[0].plan.self_check.input;
    let mut read = |_: &Interface| Ok(vec![Input::new("check", sample.clone())]);
    remote.query(&mut read, &mut Impatient(ControlFlow::Continue(()))).is_ok()
}

/// The bytes are whole HTTP responses, separated by `|`.
pub fn reply(bytes: &[u8]) {
    on_one_thread();
    let replies = bytes.split(|&byte| byte == b'|').take(MOST_REPLIES);
    *REPLIES.lock().unwrap() = replies.map(<[u8]>::to_vec).collect();
    black_box(query(URL.clone(), None));
}

/// A file of tokens, and a URL. The certificate is missing, so no connection is ever made.
pub fn tokens(bytes: &[u8]) {
    black_box(Token::parse(bytes).is_ok());
    assert!(!query(String::from_utf8_lossy(bytes).into(), Some(KEYS.join("missing.pem"))));
}
