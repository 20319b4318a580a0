//! A file of each kind, as format version 1 wrote it, must keep working.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use hyphen_plans::Plan;
use hyphen_plans::interface::Interface;
use hyphen_plans::tail::{Axis, Output, Step, Term};
use hyphen_runtime::{
    Answer, Client, EvalKeys, Input, Key, Options, Query, SecretKey, Server, write_file,
};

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
    let (mut query, mut answer) = (Vec::new(), Vec::new());
    client.encrypt(&secret, &[Input::new("sample", SAMPLE.to_vec())], &mut query, &mut ()).unwrap();
    server.evaluate(Query::new(&query[..]).unwrap(), &mut answer, &mut ()).unwrap();
    let outcome = client.decrypt(&secret, Answer::new(&answer[..]).unwrap()).unwrap().remove(0);
    assert_right(&outcome.result.unwrap().outputs[0], &SAMPLE, 1e-2);
}

#[test]
fn every_step_after_decryption_keeps_its_meaning() {
    let interface = Interface::load(stored("steps.bin")).unwrap();
    assert_eq!(interface, with_every_step());
    assert_eq!(interface.input_dims(), [1, 4]);
    assert!(interface.output_names().eq(["0", "1", "2", "3", "4"]));
}

#[test]
#[ignore = "rewrites testdata/formats/v1; once a version is released, add a folder instead"]
fn rewrite_the_stored_files() {
    fs::create_dir_all(stored("bootstrap")).unwrap();
    tiny::small().save(stored("plan.bin")).unwrap();
    tiny::bootstrapped().save(stored("bootstrap.bin")).unwrap();
    client("bootstrap.bin").keygen_into(stored("bootstrap"), true, &mut ()).unwrap();
    fs::remove_file(stored("bootstrap/public.key")).unwrap();
    with_every_step().save(stored("steps.bin")).unwrap();
    tiny::small().interface.save(stored("client.bin")).unwrap();
    let client = client("client.bin");
    let secret = client.keygen_into(stored(""), true, &mut ()).unwrap();
    let inputs = [Input::new("sample", SAMPLE.to_vec())];
    write_file(&stored("query.bin"), |file| client.encrypt(&secret, &inputs, file, &mut ()))
        .unwrap();
    let query = Query::open(stored("query.bin")).unwrap();
    write_file(&stored("answer.bin"), |file| {
        server("plan.bin", "eval.keys").evaluate(query, file, &mut ())
    })
    .unwrap();
}
