//! What is refused, and that the refusal comes before the rest of the body.

use std::io::{Read, Write};

use super::harness::{Served, assert_answers, encrypted, stored, until};
use super::http::Reply;
use crate::parties::exchanged;
use crate::tiny::{self, SAMPLE};

const SUBMIT: &str = "POST /v1/models/plan/jobs?keys=mine";

#[test]
fn a_bad_file_is_refused_by_its_first_bytes() {
    let mut other = tiny::small();
    other.interface.rings[0].params.special = 2;
    let (fixture, foreign) = (exchanged(&tiny::small()), exchanged(&other));
    let served = Served::start(&fixture, "--max-inputs 2 --max-query-size 0.001 --max-keys 2");
    let (caller, keys) = (&served.caller, fixture.read("keys/eval.keys"));
    caller.send("PUT /v1/keys/mine", &keys).expect(201);
    let early = |route, file: &[u8]| Reply::read(caller.begin(route, file.len(), &file[..2500]));

    for route in [SUBMIT, "PUT /v1/keys/mine"] {
        Reply::read(caller.begin(route, 1 << 40, b"")).refused(413, "too large");
        early(route, &[7; 5000]).refused(400, "not a Hyphen file");
        early(route, &fixture.read("answer")).refused(400, "this is an answer");
    }
    early(SUBMIT, &encrypted(&fixture, 3)).refused(413, "3 inputs");
    early(SUBMIT, &foreign.read("query")).refused(409, "another client file");
    early(SUBMIT, &exchanged(&tiny::small()).read("query")).refused(409, "key set");
    early("PUT /v1/keys/mine", &foreign.read("keys/eval.keys")).refused(409, "other parameters");
    // With no length stated, the file's own claim is what counts.
    let (mut chunked, large) = (caller.connect(), encrypted(&fixture, 60));
    write!(
        chunked,
        "{SUBMIT} HTTP/1.1\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n28\r\n"
    )
    .unwrap();
    chunked.write_all(&large[..40]).unwrap();
    Reply::read(chunked).refused(413, "too large");

    for (route, file) in [(SUBMIT, fixture.read("query")), ("PUT /v1/keys/mine", keys.clone())] {
        let mut flipped = file.clone();
        flipped[file.len() / 2] ^= 1;
        caller.send(route, &flipped).refused(400, "checksum");
        caller.send(route, &[&file[..], b"x"].concat()).refused(400, "bytes follow its end");
        for length in [0, 39, 60, file.len() - 1] {
            caller.send(route, &file[..length]).refused(400, "truncated");
        }
    }
    caller.call("GET /v1/keys/..%2Flock").refused(400, "a name is");
    caller.call("POST /v1/models/plan/jobs").refused(400, "keys");
    caller.call("POST /v1/models").refused(405, "Method Not Allowed");
    caller.call("GET /v2/models").refused(404, "no such route");

    assert_eq!(stored(&fixture), ["keys"]);
    let job = caller.submit(&fixture.read("query"));
    until(|| caller.state(&job) == "done");
    caller.send("PATCH /v1/keys/second?offset=0", &keys[..100]).expect(202);
    caller.send("PATCH /v1/keys/second?offset=99", &keys[99..]).refused(409, "at byte 100");
    early("PUT /v1/keys/third", &keys).refused(409, "at most 2 key sets");
    caller.send("PATCH /v1/keys/second?offset=100", &keys[100..]).expect(201);
}

#[test]
fn a_stall_is_told_why_it_ends() {
    let fixture = exchanged(&tiny::small());
    let served = Served::start(&fixture, "--idle-timeout 1");
    let (caller, keys) = (&served.caller, fixture.read("keys/eval.keys"));
    let (silent, mut halting) = (caller.connect(), caller.connect());
    halting.write_all(b"GET /v1/mod").unwrap();
    let uploading = caller.begin("PUT /v1/keys/mine", keys.len(), &keys[..5000]);
    assert_answers(&fixture.run(&served.query("--keys keys")), &[SAMPLE]);
    for stream in [silent, halting, uploading] {
        Reply::read(stream).refused(408, "stalled");
    }
    assert_eq!(caller.call("GET /v1/keys/mine").json()["received"], 5000);
}

#[test]
fn a_download_that_is_not_taken_is_closed() {
    let fixture = exchanged(&tiny::secure());
    let served = Served::start(&fixture, "--idle-timeout 1");
    let caller = &served.caller;
    caller.send("PUT /v1/keys/mine", &fixture.read("keys/eval.keys")).expect(201);
    // The answer is larger than a socket's buffers.
    let job = caller.submit(&encrypted(&fixture, 150));
    until(|| caller.state(&job) == "done");
    let download = caller.begin(&format!("GET /v1/jobs/{job}/answer"), 0, b"");
    download.peek(&mut [0]).unwrap();
    until(|| caller.metric("connections") == 1);
    assert!(Reply::read(download).body.len() < 140 * fixture.read("answer").len());
}

#[test]
fn idle_strangers_make_way_for_a_client() {
    let fixture = exchanged(&tiny::small());
    let served = Served::start(&fixture, "--max-connections 4 --idle-timeout 1000");
    let mut strangers: Vec<_> = (0..20).map(|_| served.caller.connect()).collect();
    assert_answers(&fixture.run(&served.query("--keys keys")), &[SAMPLE]);
    assert!(served.caller.metric("connections") <= 4);
    assert_eq!(strangers[0].read(&mut [0]).unwrap(), 0);
}

#[test]
fn answers_and_broken_uploads_are_not_kept_for_ever() {
    let fixture = exchanged(&tiny::small());
    let (keys, query) = (fixture.read("keys/eval.keys"), fixture.read("query"));
    let served = Served::start(&fixture, "");
    served.caller.send("PUT /v1/keys/mine", &keys).expect(201);
    for _ in 0..80 {
        let job = served.caller.submit(&query);
        until(|| served.caller.state(&job) == "done");
        served.caller.call(&format!("GET /v1/jobs/{job}/answer")).expect(200);
    }
    // The keys, the last job, and the 64 that were fetched before it.
    until(|| stored(&fixture).len() == 66);
    drop(served);

    let served = Served::start(&fixture, "--keep-answers 1");
    served.caller.send("PATCH /v1/keys/part?offset=0", &keys[..100]).expect(202);
    until(|| served.caller.call("GET /v1/keys/part").status == 404 && stored(&fixture) == ["keys"]);
}
