//! A file of each kind, as format version 1 wrote it, must keep working.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use hyphen_plans::Plan;
use hyphen_plans::interface::Interface;
use hyphen_runtime::{
    Answer, Client, EvalKeys, Input, Key, Options, Query, SecretKey, Server, Simulator, write_file,
};

use crate::tiny::{self, OTHER, SAMPLE, assert_right};

fn stored(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../testdata/formats/v1", name].iter().collect()
}

fn client() -> Client {
    Client::allowing_insecure(Interface::load(stored("client.bin")).unwrap()).unwrap()
}

fn server() -> Server {
    let plan = Arc::new(Plan::load(stored("plan.bin")).unwrap());
    let keys = EvalKeys::open(stored("eval.keys")).unwrap();
    Server::new(plan, keys, Options::default(), &mut ()).unwrap()
}

#[test]
fn every_stored_file_still_works() {
    let (client, server) = (client(), server());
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

    let simulator = Simulator::new(&Plan::load(stored("bootstrap.bin")).unwrap()).unwrap();
    assert_right(&simulator.run(&SAMPLE).unwrap().prediction.outputs[0], &SAMPLE, 1e-5);
}

#[test]
#[ignore = "rewrites testdata/formats/v1; once a version is released, add a folder instead"]
fn rewrite_the_stored_files() {
    fs::create_dir_all(stored("")).unwrap();
    tiny::small().save(stored("plan.bin")).unwrap();
    tiny::bootstrapped().save(stored("bootstrap.bin")).unwrap();
    tiny::small().interface.save(stored("client.bin")).unwrap();
    let client = client();
    let secret = client.keygen_into(stored(""), true, &mut ()).unwrap();
    let inputs = [Input::new("sample", SAMPLE.to_vec())];
    write_file(&stored("query.bin"), |file| client.encrypt(&secret, &inputs, file, &mut ()))
        .unwrap();
    let query = Query::open(stored("query.bin")).unwrap();
    write_file(&stored("answer.bin"), |file| server().evaluate(query, file, &mut ())).unwrap();
}
