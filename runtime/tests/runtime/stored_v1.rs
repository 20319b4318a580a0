//! A file of each kind, as format version 1 wrote it, must keep working.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use hyphen_plans::Plan;
use hyphen_plans::file::Version;
use hyphen_plans::interface::Interface;
use hyphen_plans::tail::{Axis, Output, Step, Term};
use hyphen_runtime::{Answer, Client, EvalKeys, Input, Key, Options, Query, SecretKey, Server};

use crate::tiny::{self, OTHER, SAMPLE, assert_right};

fn stored(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../testdata/formats/v1", name].iter().collect()
}

fn client(name: &str) -> Client {
    Client::allowing_insecure(Interface::load(stored(name)).unwrap()).unwrap()
}

fn server(plan: &str, keys: &str) -> Server {
    let plan = Arc::new(Plan::load(stored(plan)).unwrap());
    let keys = EvalKeys::open(stored(keys)).unwrap();
    Server::new(plan, keys, Options::default(), &mut ()).unwrap()
}

/// The scores for [`SAMPLE`].
fn ask(client: &Client, secret: &SecretKey, server: &Server) -> Vec<f32> {
    let (mut query, mut answer) = (Vec::new(), Vec::new());
    client.encrypt(secret, &[Input::new("sample", SAMPLE.to_vec())], &mut query, &mut ()).unwrap();
    server.evaluate(Query::new(&query[..]).unwrap(), &mut answer, &mut ()).unwrap();
    let outcome = client.decrypt(secret, Answer::new(&answer[..]).unwrap()).unwrap().remove(0);
    outcome.result.unwrap().outputs.remove(0)
}

fn with_every_step() -> Interface {
    let mut interface = tiny::small().interface;
    let axis = Axis { length: 3, stride: 1 };
    let lists = [
        vec![Step::Softmax(axis), Step::ZipMap],
        vec![Step::LogSoftmax(axis)],
        vec![Step::Sigmoid],
        vec![Step::Pick(vec![Term { index: 2, scale: -1.0, offset: 1.0 }])],
        vec![Step::ArgMax { axis, last: true }, Step::Lookup(vec![7.0, 8.0, 9.0])],
    ];
    let scores = interface.outputs.remove(0);
    for (index, steps) in lists.into_iter().enumerate() {
        interface.outputs.push(Output { name: index.to_string(), steps, ..scores.clone() });
    }
    interface
}

#[test]
fn every_stored_file_still_works() {
    let (client, server) = (client("client.bin"), server("plan.bin", "eval.keys"));
    let secret = SecretKey::load(&client, stored("secret.key")).unwrap();
    let check = |answer: &[u8], name: &str, sample: &[f32]| {
        let outcome = client.decrypt(&secret, Answer::new(answer).unwrap()).unwrap().remove(0);
        assert_eq!(outcome.name, name);
        assert_right(&outcome.result.unwrap().outputs[0], sample, 1e-3);
    };
    let evaluate = |query: &[u8]| {
        let mut answer = Vec::new();
        server.evaluate(Query::new(query).unwrap(), &mut answer, &mut ()).unwrap();
        answer
    };
    check(&fs::read(stored("answer.bin")).unwrap(), "sample", &SAMPLE);
    check(&evaluate(&fs::read(stored("query.bin")).unwrap()), "sample", &SAMPLE);

    let (public, mut query) = (Key::load(&client, stored("public.key")).unwrap(), Vec::new());
    client.encrypt(&public, &[Input::new("other", OTHER.to_vec())], &mut query, &mut ()).unwrap();
    check(&evaluate(&query), "input 0", &OTHER);
}

#[test]
fn stored_keys_still_bootstrap() {
    let (client, server) =
        (client("bootstrap.bin"), server("bootstrap.bin", "bootstrap/eval.keys"));
    let secret = SecretKey::load(&client, stored("bootstrap/secret.key")).unwrap();
    assert_right(&ask(&client, &secret, &server), &SAMPLE, 1e-2);
}

#[test]
fn every_step_after_decryption_keeps_its_meaning() {
    let interface = Interface::load(stored("steps.bin")).unwrap();
    assert_eq!(interface, Interface { version: Version::V1, ..with_every_step() });
    assert_eq!(interface.input_dims(), [1, 4]);
    assert!(interface.output_names().eq(["0", "1", "2", "3", "4"]));
}

/// The version and the header, found as `docs/formats.md` says, with none of the reader's code.
fn version_and_header(file: &[u8]) -> (u32, &[u8]) {
    let length = u64::from_le_bytes(file[16..24].try_into().unwrap());
    (u32::from_le_bytes(file[12..16].try_into().unwrap()), &file[40..][..length as usize])
}

#[test]
fn what_was_read_as_version_1_is_written_again_byte_for_byte() {
    let read = |name: &str| fs::read(stored(name)).unwrap();
    let compiled = ["pairs", "patches", "segments"].map(|name| format!("compiled/{name}.bin"));
    for name in compiled.iter().map(String::as_str).chain(["plan.bin", "bootstrap.bin"]) {
        assert!(Plan::load(stored(name)).unwrap().to_bytes().unwrap() == read(name), "{name}");
    }
    for (from, to) in [("plan", "client"), ("client", "client"), ("steps", "steps")] {
        let interface = Interface::load(stored(&format!("{from}.bin"))).unwrap();
        let file = read(&format!("{to}.bin"));
        assert_eq!(interface.to_bytes().unwrap(), file);
        assert_eq!(blake3::hash(version_and_header(&file).1), interface.fingerprint());
    }
    for name in ["secret.key", "public.key"] {
        let mut written = Vec::new();
        match Key::load(&client("client.bin"), stored(name)).unwrap() {
            Key::Secret(key) => key.write(&mut written).unwrap(),
            Key::Public(key) => key.write(&mut written).unwrap(),
            _ => unreachable!(),
        }
        assert!(written == read(name), "{name}");
    }
}

/// Evaluation is deterministic, so the first release's client gets the very bytes that its own
/// server would have sent.
#[test]
fn a_version_1_query_gets_the_answer_that_the_first_release_gave() {
    let (query, mut answer) = (Query::open(stored("query.bin")).unwrap(), Vec::new());
    server("plan.bin", "eval.keys").evaluate(query, &mut answer, &mut ()).unwrap();
    assert!(answer == fs::read(stored("answer.bin")).unwrap());
}

#[test]
fn keys_and_queries_take_the_version_of_their_client_file() {
    let names = ["secret.key", "public.key", "eval.keys", "query.bin"];
    let old = Interface::load(stored("client.bin")).unwrap();
    for (interface, version) in [(old, 1), (tiny::small().interface, Version::CURRENT as u32)] {
        let client = Client::allowing_insecure(interface).unwrap();
        let [mut secret, mut public, mut keys, mut query] = names.map(|_| Vec::new());
        let key = client.keygen(&mut keys, &mut ()).unwrap();
        key.write(&mut secret).unwrap();
        client.public_key(&key).unwrap().write(&mut public).unwrap();
        let inputs = [Input::new("sample", SAMPLE.to_vec())];
        client.encrypt(&key, &inputs, &mut query, &mut ()).unwrap();
        for (name, file) in names.into_iter().zip([secret, public, keys, query]) {
            assert_eq!(version_and_header(&file).0, version, "{name}");
            if version == 1 {
                let first = fs::read(stored(name)).unwrap();
                assert_eq!((&file[..40], file.len()), (&first[..40], first.len()), "{name}");
            }
        }
    }
}

#[test]
fn an_edited_plan_has_the_fingerprint_of_its_new_client_file() {
    let mut plan = Plan::load(stored("plan.bin")).unwrap();
    plan.interface.labels[0] = "aphid".into();
    let file = plan.interface.to_bytes().unwrap();
    let (version, header) = version_and_header(&file);
    assert_eq!((version, blake3::hash(header)), (1, plan.interface.fingerprint().into()));
    let query = Query::open(stored("query.bin")).unwrap();
    let refusal = query.check(&plan.interface, query.key_set()).unwrap_err();
    assert!(refusal.to_string().contains("another client file"), "{refusal}");
}

#[test]
fn serde_keeps_a_client_file_at_its_version() {
    let interface = Interface::load(stored("client.bin")).unwrap();
    let copy: Interface = serde_json::from_value(serde_json::json!(interface)).unwrap();
    assert_eq!(copy.fingerprint(), interface.fingerprint());
}

#[test]
fn version_1_keys_serve_a_new_plan_with_the_same_parameters() {
    let plan = Arc::new(tiny::small());
    let client = Client::allowing_insecure(plan.interface.clone()).unwrap();
    let secret = SecretKey::load(&client, stored("secret.key")).unwrap();
    let keys = EvalKeys::open(stored("eval.keys")).unwrap();
    let server = Server::new(plan, keys, Options::default(), &mut ()).unwrap();
    assert_right(&ask(&client, &secret, &server), &SAMPLE, 1e-3);
}
