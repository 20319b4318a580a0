//! Who gets in, and what each may see.

use super::harness::{Served, assert_answers, until};
use crate::parties::exchanged;
use crate::tiny::{self, SAMPLE};

const ALICE: &str = "alice-0123456789abcdef";
const BOB: &str = "bob-0123456789abcdef";

#[test]
fn each_token_has_its_own_keys_and_jobs() {
    let fixture = exchanged(&tiny::small());
    fixture.write("tokens", format!("{ALICE}\n{BOB}\n").as_bytes());
    let served = Served::start(&fixture, "--token-file tokens -v");
    let [alice, bob] = [ALICE, BOB].map(|token| served.caller.holding(token));
    let (keys, query) = (fixture.read("keys/eval.keys"), fixture.read("query"));
    alice.send("PUT /v1/keys/mine", &keys).expect(201);
    let job = alice.submit(&query);
    until(|| alice.state(&job) == "done");

    let routes = [
        "GET /v1/keys/mine",
        "DELETE /v1/keys/mine",
        "POST /v1/models/plan/jobs?keys=mine",
        &format!("GET /v1/jobs/{job}"),
        &format!("GET /v1/jobs/{job}/answer"),
        &format!("DELETE /v1/jobs/{job}"),
    ];
    for route in routes {
        bob.call(route).refused(404, "you have no");
    }
    let others = ["GET /v1/models", "GET /v1/models/plan/client", "GET /v1/keys", "GET /v1/jobs"];
    let more = ["PUT /v1/keys/mine", "PATCH /v1/keys/mine?offset=0", "GET /metrics"];
    for route in [&routes[..], &others, &more].concat() {
        served.caller.call(route).refused(401, "needs a token");
        served.caller.holding(&ALICE[1..]).call(route).refused(401, "does not know that token");
    }
    served.caller.call("GET /health").expect(200);
    served.caller.call("GET /ready").expect(200);
    assert_eq!(bob.call("GET /v1/jobs").json()["jobs"], serde_json::json!([]));
    assert_eq!(bob.call("GET /v1/keys").json()["keys"], serde_json::json!([]));

    // Bob's keys of the same name are others, on the disk and in memory.
    bob.send("PUT /v1/keys/mine", &exchanged(&tiny::small()).read("keys/eval.keys")).expect(201);
    bob.send("POST /v1/models/plan/jobs?keys=mine", &query).refused(409, "key set");
    bob.call("DELETE /v1/keys/mine").expect(204);
    let again = alice.submit(&query);
    until(|| alice.state(&again) == "done");
    assert_eq!(alice.call(&format!("GET /v1/jobs/{again}/answer")).body, fixture.read("answer"));

    fixture.refuses(&served.query("--keys keys"), "needs a token");
    assert_answers(&fixture.run(&served.query("--keys keys --token-file tokens")), &[SAMPLE]);
    let log = String::from_utf8(fixture.read("log")).unwrap();
    assert!(log.contains(&job) && !log.contains("0123456789abcdef") && !log.contains("x.npy"));
}

#[test]
fn only_loopback_is_served_without_tokens_and_tls() {
    let fixture = exchanged(&tiny::small());
    fixture.write("tokens", ALICE.as_bytes());
    fixture.write("blank", b"\n");
    // The plan is missing, so even a server that let these pass would not listen.
    let serve =
        |options: &str, cause| fixture.refuses(&format!("serve absent.bin {options}"), cause);
    serve("--listen 0.0.0.0:0", "needs tokens");
    serve("--listen [::]:0 --behind-proxy", "needs tokens");
    serve("--behind-proxy", "needs tokens");
    serve("--listen 0.0.0.0:0 --token-file tokens", "needs TLS");
    serve("--listen 0.0.0.0:0 --token-file tokens --behind-proxy", "absent.bin");
    serve("--token-file blank", "blank: there is no token");
    serve("--tls-cert tokens --tls-key tokens", "tokens: it is not a PEM certificate");

    let served = Served::start(&fixture, "");
    for header in ["Host: example.org", "Origin: https://example.org", "X-Forwarded-For: 192.0.2.1"]
    {
        served.caller.with(header).call("GET /v1/keys").refused(403, "own machine");
    }
    served.caller.with("Host: localhost:8080").call("GET /v1/keys").expect(200);
    fixture.refuses("serve plan.bin --listen 127.0.0.1:0", "another server keeps its state here");
    fixture.refuses(&format!("serve plan.bin --listen {}", served.caller.address), "cannot listen");
}
