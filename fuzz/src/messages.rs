//! The container, keys, queries and answers, each used with the stored files of the other kinds.

use std::hint::black_box;
use std::io;

use hyphen_plans::file::{Extent, Kind, Reader};
use hyphen_runtime_core::{Input, Key, Pieces, Query};

use crate::on_one_thread;
use crate::parties::{PARTIES, evaluate};
use crate::seal::seal;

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
    let file = seal(bytes);
    for parties in &*PARTIES {
        let Ok(key) = Key::read(&parties.client, &file[..]) else { continue };
        let inputs = [Input::new("check", parties.plan.self_check.input.clone())];
        parties.client.encrypt(&key, &inputs, io::sink(), &mut ()).unwrap();
        if let Key::Secret(secret) = key {
            black_box(parties.decrypt(&secret, &parties.answer));
        }
    }
}

/// Evaluation keys serve the stored query.
pub fn eval_keys(bytes: &[u8]) {
    on_one_thread();
    let keys = seal(bytes);
    for parties in &*PARTIES {
        for server in parties.servers_with(&keys).into_iter().flatten() {
            black_box(evaluate(&server, &parties.query));
        }
    }
}

/// A query is evaluated, and cut into pieces.
pub fn query(bytes: &[u8]) {
    on_one_thread();
    let query = seal(bytes);
    for parties in &*PARTIES {
        black_box(evaluate(&parties.server, &query));
        let pieces = Query::new(&query[..]).and_then(|x| Pieces::new(x, &parties.plan.interface));
        black_box(pieces.and_then(|mut pieces| pieces.take(1, io::sink())).is_ok());
    }
}

/// An answer is decrypted.
pub fn answer(bytes: &[u8]) {
    on_one_thread();
    let answer = seal(bytes);
    for parties in &*PARTIES {
        black_box(parties.decrypt(&parties.secret, &answer));
    }
}
