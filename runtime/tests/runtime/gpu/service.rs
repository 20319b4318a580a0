//! `serve --gpu`.

use super::mock_driver;
use crate::parties::exchanged;
use crate::service::harness::{Served, encrypted, until};
use crate::tiny;

#[test]
fn two_cards_share_a_queue() {
    let (fixture, driver) = (exchanged(&tiny::bootstrapped()), mock_driver::folder().display());
    let prelude = format!(
        "export LD_LIBRARY_PATH='{driver}' HYPHEN_NVRTC='{driver}/libnvrtc.so.12' \
         XDG_CACHE_HOME=\"$PWD\" MOCK_DRIVER='devices=2'"
    );
    let served = Served::after(&prelude, &fixture, "--gpu --threads 2");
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
