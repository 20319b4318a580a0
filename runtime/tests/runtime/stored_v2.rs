//! A file of each kind, as format version 2 wrote it for a plan of three rings, must keep working.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use hyphen_runtime::{
    Answer, Client, EvalKeys, Input, Interface, Key, Options, Plan, Query, SecretKey, Server,
    Session, write_file,
};

use crate::three_rings::{self, assert_right, sample};

const TOLERANCE: f32 = 1e-2;

fn stored(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../testdata/formats/v2", name].iter().collect()
}

fn client() -> Client {
    Client::allowing_insecure(Interface::load(stored("client.bin")).unwrap()).unwrap()
}

fn evaluate(query: &[u8]) -> Vec<u8> {
    let (plan, mut answer) = (Arc::new(Plan::load(stored("plan.bin")).unwrap()), Vec::new());
    let keys = EvalKeys::open(stored("eval.keys")).unwrap();
    let server = Server::new(plan, keys, Options::default(), &mut ()).unwrap();
    server.evaluate(Query::new(query).unwrap(), &mut answer, &mut ()).unwrap();
    answer
}

#[test]
fn every_stored_file_still_works() {
    let client = client();
    let secret = SecretKey::load(&client, stored("secret.key")).unwrap();
    let check = |answer: &[u8], name: &str| {
        let outcome = client.decrypt(&secret, Answer::new(answer).unwrap()).unwrap().remove(0);
        assert_eq!(outcome.name, name);
        assert_right(&outcome.result.unwrap().outputs[0], TOLERANCE);
    };
    check(&fs::read(stored("answer.bin")).unwrap(), "sample");
    check(&evaluate(&fs::read(stored("query.bin")).unwrap()), "sample");

    let (public, mut query) = (Key::load(&client, stored("public.key")).unwrap(), Vec::new());
    client.encrypt(&public, &[Input::new("sample", sample())], &mut query, &mut ()).unwrap();
    check(&evaluate(&query), "input 0");
}

#[test]
fn a_stored_plan_still_bootstraps_between_rings() {
    let plan = Arc::new(Plan::load(stored("bootstrap.bin")).unwrap());
    let mut session = Session::new(plan, Options::default(), &mut ()).unwrap();
    assert_right(&session.run(&sample(), &mut ()).unwrap().outputs[0], TOLERANCE);
}

#[test]
#[ignore = "writes testdata/formats/v2; once that is released, name a new folder instead"]
fn rewrite_the_stored_files() {
    fs::create_dir_all(stored("")).unwrap();
    three_rings::plan().save(stored("bootstrap.bin")).unwrap();
    let plan = three_rings::without_bootstrap();
    plan.save(stored("plan.bin")).unwrap();
    plan.interface.save(stored("client.bin")).unwrap();
    let (client, inputs) = (client(), [Input::new("sample", sample())]);
    let secret = client.keygen_into(stored(""), true, &mut ()).unwrap();
    write_file(&stored("query.bin"), |file| client.encrypt(&secret, &inputs, file, &mut ()))
        .unwrap();
    fs::write(stored("answer.bin"), evaluate(&fs::read(stored("query.bin")).unwrap())).unwrap();
}
