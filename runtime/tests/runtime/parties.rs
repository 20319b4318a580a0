//! Client and server as separate processes.

use std::ops::ControlFlow;
use std::sync::Arc;

use hyphen_plans::Plan;
use hyphen_plans::weights::LinearMap;
use hyphen_runtime::{Answer, Client, EncodedPlan, EvalKeys, Input, Options, Query, Stage};

use crate::fixture::{Fixture, floats};
use crate::tiny::{self, EXPLOSIVE, OTHER, SAMPLE, assert_right};

pub const KEYGEN: &str = "keygen client.bin --allow-insecure -o keys";
pub const ENCRYPT: &str =
    "encrypt client.bin x.npy --allow-insecure --key keys/secret.key -o query";
pub const EVAL: &str = "eval plan.bin query --keys keys/eval.keys -o answer";
pub const DECRYPT: &str = "decrypt client.bin answer --key keys/secret.key --json";

/// A fixture in which all four steps have run.
pub fn exchanged(plan: &Plan) -> Fixture {
    let fixture = Fixture::new(plan);
    fixture.write_array("x.npy", &[SAMPLE]);
    let printed = [KEYGEN, ENCRYPT, EVAL, DECRYPT].map(|line| fixture.succeeds(line));
    assert_right(&floats(&printed[3].json()["results"][0]["output"]), &SAMPLE, 1e-3);
    fixture
}

#[test]
fn a_batch_keeps_every_place_under_either_key() {
    let fixture = exchanged(&tiny::bootstrapped());
    fixture.write_array("x.npy", &[SAMPLE, [100.0; 4], EXPLOSIVE, OTHER]);
    for (key, last_name) in [("secret", "x.npy[3]"), ("public", "input 3")] {
        assert_eq!(fixture.run(&ENCRYPT.replace("secret", key)).status, 1);
        assert!(!fixture.read("query").windows(5).any(|bytes| bytes == b"x.npy"));
        assert_eq!(fixture.succeeds(&format!("{EVAL} --json")).json()["counts"]["bootstraps"], 1);
        let run = fixture.run(&format!("{DECRYPT} --output out.npy"));
        let (results, rows) = (&run.json()["results"], fixture.read_rows("out.npy", 4));
        assert_eq!((run.status, results[3]["input"].as_str()), (1, Some(last_name)));
        assert_right(&rows[0], &SAMPLE, 1e-3);
        assert_right(&rows[3], &OTHER, 1e-3);
        assert!(results[1]["error"].is_string() && rows[1][0].is_nan());
        assert!(results[2]["error"].as_str().unwrap().contains("out of range"));
    }
}

#[test]
fn any_number_of_threads_gives_the_same_answer() {
    let fixture = exchanged(&tiny::bootstrapped());
    fixture.write_array("x.npy", &[SAMPLE, OTHER, SAMPLE]);
    fixture.succeeds(ENCRYPT);
    let [one, two, many] = [1, 2, 64].map(|threads| {
        let run = fixture.succeeds(&format!("{EVAL} --threads {threads} --json"));
        (fixture.read("answer"), run.json()["counts"].clone())
    });
    assert!(one == two && one == many);
}

#[test]
fn a_trace_predicts_a_gain_that_never_passes_the_cores() {
    let run = Fixture::new(&tiny::bootstrapped()).succeeds("bench --trace plan.bin --json");
    let rows = run.stdout.lines().map(|line| serde_json::from_str(line).unwrap());
    let rows: Vec<serde_json::Value> = rows.collect();
    assert_eq!(rows.len(), 7);
    for row in rows {
        let [cores, gain] =
            ["cores", "predicted_speedup"].map(|field| row[field].as_f64().unwrap());
        assert!(gain > 0.0 && gain <= cores, "{row}");
    }
}

#[test]
fn clients_share_one_encoded_plan() {
    let plan = Arc::new(tiny::bootstrapped());
    let client = Client::allowing_insecure(plan.interface.clone()).unwrap();
    let encoded = EncodedPlan::new(plan, Options::default(), &mut ()).unwrap();
    let parties = [SAMPLE, OTHER].map(|sample| {
        let mut keys = Vec::new();
        let secret = client.keygen(&mut keys, &mut ()).unwrap();
        let mut only_keys = |stage, _| {
            assert_eq!(stage, Stage::LoadKeys);
            ControlFlow::Continue(())
        };
        (sample, secret, encoded.server(EvalKeys::new(&keys[..]).unwrap(), &mut only_keys).unwrap())
    });
    for (sample, secret, server) in parties {
        let (mut query, mut answer) = (Vec::new(), Vec::new());
        client.encrypt(&secret, &[Input::new("x", sample.to_vec())], &mut query, &mut ()).unwrap();
        server.evaluate(Query::new(&query[..]).unwrap(), &mut answer, &mut ()).unwrap();
        let outcome = client.decrypt(&secret, Answer::new(&answer[..]).unwrap()).unwrap().remove(0);
        assert_right(&outcome.result.unwrap().outputs[0], &sample, 1e-3);
    }
}

#[test]
fn keys_and_queries_never_repeat() {
    let fixture = exchanged(&tiny::secure());
    // The ends lie past the headers, which differ by their random names alone.
    let end = |name| fixture.read(name).into_iter().rev().skip(32).take(512).collect::<Vec<_>>();
    let files = ["query", "keys/secret.key", "keys/public.key", "keys/eval.keys"];
    let before = files.map(end);
    fixture.succeeds(ENCRYPT);
    fixture.succeeds("keygen plan.bin -o keys --force");
    for (before, after) in before.into_iter().zip(files.map(end)) {
        assert!(before.iter().zip(&after).filter(|(a, b)| a == b).count() < 50);
    }
}

#[test]
fn the_secret_key_is_private_and_kept() {
    let fixture = exchanged(&tiny::small());
    let secret = fixture.read("keys/secret.key");
    fixture.refuses(KEYGEN, "--force");
    fixture.refuses(&ENCRYPT.replace("-o query", "-o keys/secret.key"), "will not be overwritten");
    assert_eq!(fixture.read("keys/secret.key"), secret);
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let mode = fixture.path("keys/secret.key").metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600);
    }
}

#[test]
fn retrained_weights_keep_their_keys_but_not_their_queries() {
    let fixture = exchanged(&tiny::small());
    let mut plan = tiny::small();
    let LinearMap::Convolution(map) = &mut plan.weights.spreads[0].map else { panic!() };
    map.weights.iter_mut().for_each(|weight| *weight *= 2.0);
    plan.interface.input.packed.unit *= 2.0;
    plan.save(fixture.path("plan.bin")).unwrap();
    plan.interface.save(fixture.path("client.bin")).unwrap();
    fixture.refuses(EVAL, "query: it was made with another client file");
    fixture.refuses(DECRYPT, "answer: it was made with another client file");
    let printed = [ENCRYPT, EVAL, DECRYPT].map(|line| fixture.succeeds(line));
    assert_right(&floats(&printed[2].json()["results"][0]["output"]), &SAMPLE, 1e-3);
}

#[test]
fn the_client_judges_security_for_itself() {
    Fixture::new(&tiny::small()).refuses("keygen client.bin -o keys", "less than 128-bit");
    let mut modest = tiny::secure();
    modest.interface.rings[0].params.insecure = true;
    assert_eq!(Fixture::new(&modest).succeeds("keygen client.bin -o keys").stderr, "");
}

#[test]
fn a_write_that_fails_leaves_the_old_file() {
    let fixture = exchanged(&tiny::small());
    let (names, answer) = (fixture.names(), fixture.read("answer"));
    let failed = hyphen_runtime::write_file(&fixture.path("answer"), |file| {
        std::io::Write::write_all(file, b"half").unwrap();
        Err::<(), _>(hyphen_runtime::Error::Cancelled)
    });
    assert!(failed.is_err() && (fixture.names(), fixture.read("answer")) == (names, answer));

    let client = Client::allowing_insecure(tiny::small().interface).unwrap();
    let full_disk = client.keygen(&mut [0; 5000][..], &mut ());
    assert!(matches!(full_disk, Err(hyphen_runtime::Error::File(_))));
}
