//! The container, keys, queries and answers, each used with the stored files of the other kinds.

use std::hint::black_box;
use std::io;
use std::sync::{Arc, LazyLock};

use hyphen_plans::Plan;
use hyphen_plans::file::{Extent, Kind, Reader};
use hyphen_runtime_core::{
    Answer, Client, Error, EvalKeys, Input, Key, Options, Query, SecretKey, Server,
};

use crate::on_one_thread;
use crate::seal::seal;

macro_rules! stored {
    ($name:literal) => {
        &include_bytes!(concat!("../../testdata/formats/v1/", $name))[..]
    };
}

static PLAN: LazyLock<Arc<Plan>> =
    LazyLock::new(|| Arc::new(Plan::from_bytes(stored!("plan.bin")).unwrap()));
static CLIENT: LazyLock<Client> =
    LazyLock::new(|| Client::allowing_insecure(PLAN.interface.clone()).unwrap());
static SECRET: LazyLock<SecretKey> =
    LazyLock::new(|| SecretKey::read(&CLIENT, stored!("secret.key")).unwrap());
static SERVER: LazyLock<Server> = LazyLock::new(|| server(stored!("eval.keys")).unwrap());

pub(crate) fn plan() -> &'static Plan {
    &PLAN
}

fn server(keys: &[u8]) -> Result<Server, Error> {
    let mut options = Options::default();
    options.memory = Some(256 << 20);
    Server::new(PLAN.clone(), EvalKeys::new(keys)?, options, &mut ())
}

fn evaluate(server: &Server, query: &[u8]) -> bool {
    Query::new(query).and_then(|query| server.evaluate(query, io::sink(), &mut ())).is_ok()
}

fn decrypt(secret: &SecretKey, answer: &[u8]) -> bool {
    Answer::new(answer).and_then(|answer| CLIENT.decrypt(secret, answer)).is_ok()
}

/// The framing, as it stands and with its checksums mended.
pub fn container(bytes: &[u8]) {
    for file in [bytes, &seal(bytes)] {
        black_box(Reader::new(file, &Kind::ALL).and_then(Reader::check_records).is_ok());
    }
    black_box(Kind::ALL.map(|kind| Extent::read(bytes, kind).is_ok()));
}

/// A secret or public key encrypts, and a secret one decrypts.
pub fn key(bytes: &[u8]) {
    on_one_thread();
    let Ok(key) = Key::read(&CLIENT, &seal(bytes)[..]) else { return };
    CLIENT.encrypt(&key, &[Input::new("zero", vec![0.0; 4])], io::sink(), &mut ()).unwrap();
    if let Key::Secret(secret) = key {
        black_box(decrypt(&secret, stored!("answer.bin")));
    }
}

/// Evaluation keys serve the stored query.
pub fn eval_keys(bytes: &[u8]) {
    on_one_thread();
    if let Ok(server) = server(&seal(bytes)) {
        black_box(evaluate(&server, stored!("query.bin")));
    }
}

/// A query is evaluated.
pub fn query(bytes: &[u8]) {
    on_one_thread();
    black_box(evaluate(&SERVER, &seal(bytes)));
}

/// An answer is decrypted.
pub fn answer(bytes: &[u8]) {
    on_one_thread();
    black_box(decrypt(&SECRET, &seal(bytes)));
}
