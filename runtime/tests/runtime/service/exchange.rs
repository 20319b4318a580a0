//! What `query` does when all goes well.

use std::thread;

use hyphen_plans::memory::{footprint, planning_bytes};

use super::harness::{Served, assert_answers, query, stored, until};
use super::relay::{Relay, UP};
use crate::fixture::Fixture;
use crate::parties::exchanged;
use crate::tiny::{self, EXPLOSIVE, OTHER, SAMPLE};

#[test]
fn keys_are_made_and_sent_once_and_outlive_a_restart() {
    let fixture = Fixture::new(&tiny::bootstrapped());
    fixture.write_array("x.npy", &[SAMPLE, OTHER]);
    let served = Served::start(&fixture, "");
    let [first, second] = [0, 1].map(|_| fixture.run(&served.query("--keys keys")));
    assert!(first.stderr.contains("making") && first.stderr.contains("MiB of keys"));
    assert_eq!(served.caller.metric("key_loads_total"), 1);
    drop(served);
    std::fs::remove_file(fixture.path("keys/eval.keys")).unwrap();
    let third = fixture.run(&Served::start(&fixture, "").query("--keys keys"));
    assert!(!second.stderr.contains("note") && !third.stderr.contains("note"), "{}", third.stderr);
    [first, second, third].iter().for_each(|run| assert_answers(run, &[SAMPLE, OTHER]));
    assert_eq!(stored(&fixture), ["keys"]);
}

#[test]
fn eight_clients_share_the_weights_and_room_for_three_key_sets() {
    let plan = tiny::bootstrapped();
    let (set, peak) =
        (plan.interface.key_bytes().unwrap().in_memory, footprint(&plan, None).peak_bytes);
    let memory = (peak + 5 * set / 2) as f64 / planning_bytes(Some(1 << 30)) as f64 + 1.0 / 128.0;
    let fixture = Fixture::new(&plan);
    let served = Served::start(&fixture, &format!("--threads 1 --memory {memory}"));
    thread::scope(|scope| {
        for client in 0..8 {
            let (fixture, sample) = (&fixture, [client as f32 / 4.0, 1.0, -1.0, 0.5]);
            fixture.write_array(&format!("{client}.npy"), &[sample]);
            let line = served
                .query(&format!("--keys {client}"))
                .replace("x.npy", &format!("{client}.npy"));
            scope
                .spawn(move || (0..2).for_each(|_| assert_answers(&fixture.run(&line), &[sample])));
        }
    });
    let caller = &served.caller;
    assert_eq!(
        [caller.metric("plans_encoded_total"), caller.metric("cached_key_bytes")],
        [1, 3 * set]
    );
    for keys in caller.call("GET /v1/keys").json()["keys"].as_array().unwrap() {
        caller.call(&format!("DELETE /v1/keys/{}", keys["name"].as_str().unwrap())).expect(204);
    }
    until(|| caller.metric("cached_key_bytes") == 0);
    assert!(stored(&fixture).is_empty());
}

#[test]
fn a_changed_model_is_noticed_and_no_secret_key_is_lost() {
    let fixture = exchanged(&tiny::small());
    let (secret, mut relabelled) = (fixture.read("keys/secret.key"), tiny::small());
    relabelled.interface.labels.reverse();
    let cases = [
        (tiny::small(), [false, false]),
        (relabelled, [true, false]),
        (tiny::bootstrapped(), [true, true]),
        (tiny::small(), [true, false]),
        (tiny::bootstrapped(), [true, false]),
    ];
    for (plan, notes) in cases {
        plan.save(fixture.path("plan.bin")).unwrap();
        let run = fixture.run(&Served::start(&fixture, "").query("--keys keys"));
        assert_answers(&run, &[SAMPLE]);
        assert_eq!(["has changed", "making"].map(|note| run.stderr.contains(note)), notes);
    }
    assert_eq!(fixture.read("keys/secret.key"), secret);
}

#[test]
fn a_model_is_chosen_by_name_and_judged_by_the_client() {
    let fixture = exchanged(&tiny::small());
    tiny::secure().save(fixture.path("safe one.bin")).unwrap();
    let served = Served::start(&fixture, "'safe one.bin'");
    let strict = |options| served.query(options).replace("--allow-insecure", "");
    fixture.refuses(&strict("--keys keys"), "from: plan, safe_one");
    fixture.refuses(&strict("--keys keys --model other"), "no model `other`");
    fixture.refuses(&strict("--keys keys --model plan"), "less than 128-bit");
    fixture.refuses(&strict("--keys keys --model safe_one --max-key-size 1e-4"), "--max-key-size");
    assert_answers(&fixture.run(&strict("--keys keys --model safe_one")), &[SAMPLE]);
    assert_answers(&fixture.run(&served.query("--keys keys --model plan")), &[SAMPLE]);
    fixture.refuses("serve plan.bin ./plan.bin", "already served as `plan`");
}

#[test]
fn many_inputs_are_split_to_meet_the_servers_limits() {
    let (fixture, samples) = (exchanged(&tiny::small()), [SAMPLE, OTHER, OTHER, SAMPLE, OTHER]);
    let size = 1.5 * fixture.read("query").len() as f64 / f64::from(1 << 30);
    fixture.write_array("x.npy", &samples);
    for (limit, jobs) in [("--max-inputs 2".into(), 3), (format!("--max-query-size {size}"), 5)] {
        let served = Served::start(&fixture, &limit);
        assert_answers(&fixture.run(&served.query("--keys keys")), &samples);
        assert_eq!(served.caller.metric("jobs_total{outcome=\"done\"}"), jobs);
    }
}

#[test]
fn the_server_sees_the_same_requests_whatever_the_input_and_its_result() {
    let fixture = exchanged(&tiny::small());
    let served = Served::start(&fixture, "");
    fixture.succeeds(&served.query("--keys keys"));
    let relay = Relay::new(&served.caller.address, None);
    let seen = [(SAMPLE, 0), (EXPLOSIVE, 1), ([100.0; 4], 1)].map(|(sample, status)| {
        fixture.write_array("x.npy", &[sample]);
        assert_eq!(fixture.run(&query(&relay.address, "--keys keys")).status, status);
        let text = String::from_utf8_lossy(&relay.take(UP)).into_owned();
        assert!(!text.contains("x.npy"));
        let count = |mark| text.matches(mark).count();
        let length =
            text.split("content-length: ").nth(1).unwrap().lines().next().unwrap().to_owned();
        // How often it asks for the status depends only on the server's speed.
        (count(" HTTP/1.1\r\n") - count("?wait="), count("DELETE /v1/jobs/"), length)
    });
    assert!(seen.iter().all(|each| *each == seen[0]) && seen[0].0 == 6, "{seen:?}");
}
