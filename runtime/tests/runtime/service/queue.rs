//! Waiting, cancelling and stopping.

use std::thread;

use super::harness::{Served, assert_answers, encrypted, signal, spawn, stored, until};
use crate::parties::exchanged;
use crate::tiny::{self, SAMPLE};

/// Enough inputs that a job is still running when the test has looked at it.
const LONG: usize = 1000;

#[test]
fn a_full_queue_turns_away_the_client_that_filled_it() {
    let fixture = exchanged(&tiny::bootstrapped());
    let served = Served::start(&fixture, "--max-queue 4 --threads 1");
    let (caller, query) = (&served.caller, fixture.read("query"));
    caller.send("PUT /v1/keys/mine", &fixture.read("keys/eval.keys")).expect(201);
    let long = caller.submit(&encrypted(&fixture, LONG));
    until(|| caller.call(&format!("GET /v1/jobs/{long}")).json()["progress"].as_f64() > Some(0.0));
    until(|| caller.state(&long) == "running");
    let waiting = [0, 1].map(|_| caller.submit(&query));
    let full = caller.send("POST /v1/models/plan/jobs?keys=mine", &query).refused(429, "full");
    assert!(full.head.contains("retry-after: 1"));
    caller.call(&format!("GET /v1/jobs/{long}/answer")).refused(409, "not done");
    caller.call(&format!("DELETE /v1/jobs/{}", waiting[0])).expect(204);
    caller.submit(&query);

    // The first of these finds a place, and the second waits for one.
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| assert_answers(&fixture.run(&served.query("--keys keys")), &[SAMPLE]));
        }
        let refusals = r#"requests_total{route="/v1/models/{model}/jobs",status="429"}"#;
        until(|| caller.metric(refusals) > 1);
        caller.call(&format!("DELETE /v1/jobs/{long}")).expect(204);
    });
    assert_eq!(caller.metric(r#"jobs_total{outcome="cancelled"}"#), 1);
    assert_eq!(caller.metric(r#"jobs_total{outcome="done"}"#), 4);
    assert_eq!(stored(&fixture), ["answer", "answer", "keys", "keys"]);
}

#[test]
fn ctrl_c_cancels_the_job_on_the_server() {
    let fixture = exchanged(&tiny::bootstrapped());
    fixture.write_array("x.npy", &[SAMPLE; LONG]);
    let served = Served::start(&fixture, "--threads 1");
    let mut client = spawn(&fixture, &served.query("--keys keys"));
    until(|| served.caller.metric(r#"requests_total{route="/v1/jobs/{id}",status="200"}"#) > 0);
    signal(&client, "INT");
    assert_eq!(client.wait().unwrap().code(), Some(1));
    until(|| served.caller.metric(r#"jobs_total{outcome="cancelled"}"#) == 1);
}

#[test]
fn sigterm_finishes_the_running_job_and_keeps_its_answer() {
    let fixture = exchanged(&tiny::bootstrapped());
    let (mut served, query) = (Served::start(&fixture, "--threads 1"), encrypted(&fixture, 100));
    let caller = &served.caller;
    caller.send("PUT /v1/keys/mine", &fixture.read("keys/eval.keys")).expect(201);
    let [running, waiting] = [&query, &fixture.read("query")].map(|query| caller.submit(query));
    until(|| caller.state(&running) == "running");
    signal(&served.child, "TERM");
    until(|| caller.call("GET /ready").status == 503);
    caller.call(&format!("GET /v1/jobs/{waiting}/answer")).refused(409, "stopping");
    caller.call("POST /v1/models/plan/jobs?keys=mine").refused(503, "stopping");
    assert!(served.child.wait().unwrap().success());

    let served = Served::start(&fixture, "");
    fixture.write("answer", &served.caller.call(&format!("GET /v1/jobs/{running}/answer")).body);
    assert_answers(&fixture.run(crate::parties::DECRYPT), &[SAMPLE; 100]);
}
