//! `serve --gpu`.

use super::mock_driver;
use crate::fixture::Fixture;
use crate::parties::exchanged;
use crate::service::harness::{Served, encrypted, until};
use crate::tiny;

fn served(fixture: &Fixture, settings: &str) -> Served {
    let driver = mock_driver::folder().display();
    let prelude = format!(
        "export LD_LIBRARY_PATH='{driver}' HYPHEN_NVRTC='{driver}/libnvrtc.so.12' \
         XDG_CACHE_HOME=\"$PWD\" MOCK_DRIVER='{settings}'"
    );
    Served::after(&prelude, fixture, "--gpu --threads 2")
}

#[test]
fn a_lost_card_stops_the_service() {
    let fixture = exchanged(&tiny::bootstrapped());
    let mut served = served(&fixture, "trip=trip");
    served.caller.send("PUT /v1/keys/mine", &fixture.read("keys/eval.keys")).expect(201);
    let first = served.caller.submit(&fixture.read("query"));
    until(|| served.caller.state(&first) == "done");

    std::fs::write(fixture.path("trip"), "").unwrap();
    served.caller.submit(&fixture.read("query"));
    until(|| served.child.try_wait().unwrap().is_some());
    assert_eq!(served.child.wait().unwrap().code(), Some(1));
    assert!(String::from_utf8_lossy(&fixture.read("log")).contains("a GPU failed"));
}

#[test]
fn two_cards_share_a_queue() {
    let fixture = exchanged(&tiny::bootstrapped());
    let served = served(&fixture, "devices=2");
    let caller = &served.caller;
    caller.send("PUT /v1/keys/mine", &fixture.read("keys/eval.keys")).expect(201);
    let long = caller.submit(&encrypted(&fixture, 1000));
    until(|| caller.state(&long) == "running");

    let short = caller.submit(&fixture.read("query"));
    until(|| caller.state(&short) == "done");
    assert_eq!(caller.state(&long), "running");
    assert!(caller.call(&format!("GET /v1/jobs/{short}/answer")).body == fixture.read("answer"));
    assert_eq!(caller.metric("plans_encoded_total"), 2);
}
