//! The simulator, a session, and the two parties.

use std::fs::File;
use std::io::Write;
use std::ops::ControlFlow;
use std::sync::Arc;

use hyphen_runtime::{
    Answer, Client, Counts, EncryptionKey, Error, EvalKeys, Input, Key, KeySet, OperationSeconds,
    Options, Outcome, Plan, Prediction, Profile, Progress, PublicKey, Query, Rejection, Seconds,
    SecretKey, Server, Session, Simulation, Simulator, Stage, write_file,
};

use crate::{SAMPLE, assert_scores, plan};

#[derive(Default)]
struct Heard(Vec<Stage>);

impl Progress for Heard {
    fn report(&mut self, stage: Stage, _: f64) -> ControlFlow<()> {
        self.0.push(stage);
        ControlFlow::Continue(())
    }
}

#[test]
fn the_simulator() -> Result<(), Error> {
    let plan: Plan = plan();
    let Simulation { prediction, profile, .. } = Simulator::new(&plan)?.run(&SAMPLE)?;
    assert_eq!(prediction.label(&plan.interface), Some("high"));
    let Prediction { tensors, outputs, top, .. } = prediction;
    let _: (&Vec<Vec<f32>>, &Vec<Vec<f32>>, usize) = (&tensors, &outputs, top);
    assert_scores(&outputs[0]);
    assert_eq!((tensors.len(), top), (1, 1));

    let Profile { counts: Counts { rotations, bootstraps, .. }, seconds, .. } = profile;
    assert!(rotations < 100u64 && bootstraps == 0u64);
    let OperationSeconds { bootstraps, rotations, additions, .. } = seconds;
    let products = [seconds.plaintext_products, seconds.ciphertext_products];
    assert!([bootstraps, rotations, additions].iter().chain(&products).all(|&x: &f64| x >= 0.0));
    assert_eq!(Profile::mean(&[profile, profile]).counts, profile.counts);

    let simulator = Simulator::with_memory(&plan, Some(1 << 30))?;
    let runs: Vec<Result<Simulation, Error>> = simulator.run_batch(&[SAMPLE.to_vec(), vec![1.0]]);
    assert!(matches!(runs[..], [Ok(_), Err(Error::Rejected(Rejection::Input(_)))]));
    Ok(())
}

#[test]
fn a_session() -> Result<(), Error> {
    let mut options = Options::default();
    (options.memory, options.gpu) = (Some(1 << 30), false);
    let mut heard = Heard::default();
    let mut session = Session::new(Arc::new(plan()), options, &mut heard)?;
    assert_scores(&session.run(&SAMPLE, &mut heard)?.outputs[0]);
    heard.0.dedup();
    assert_eq!(heard.0, [Stage::Keygen, Stage::Prepare, Stage::Evaluate]);

    let (backend, profile): (&'static str, Profile) = (session.backend(), session.profile());
    assert!(!backend.is_empty() && profile.counts.bootstraps == 0);
    let Seconds { keygen, prepare, encrypt, evaluate, decrypt, .. } = session.seconds();
    assert!([keygen, prepare, encrypt, evaluate, decrypt].iter().all(|&x: &f64| x >= 0.0));
    let cancelled = session.run(&SAMPLE, &mut |_: Stage, _: f64| ControlFlow::Break(()));
    assert!(matches!(cancelled, Err(Error::Cancelled)));
    Ok(())
}

#[test]
fn two_parties_with_streams() -> Result<(), Error> {
    let (plan, mut heard) = (Arc::new(plan()), Heard::default());
    let client = Client::new(plan.interface.clone())?;
    let [mut keys, mut secret, mut public, mut query, mut answer] = [const { Vec::new() }; 5];
    let made: SecretKey = client.keygen(&mut keys, &mut ())?;
    made.write(&mut secret)?;
    let source: PublicKey = client.public_key(&made)?;
    source.write(&mut public)?;
    assert!(matches!(Key::read(&client, &public[..])?, Key::Public(_)));
    assert!(matches!(EncryptionKey::from(&source), EncryptionKey::Public(_)));
    let secret = SecretKey::read(&client, &secret[..])?;

    let inputs =
        [Input::refused("bad", "unreadable".to_owned()), Input::new("good", SAMPLE.to_vec())];
    let Input { name, values, .. } = &inputs[1];
    assert_eq!((name.as_str(), values), ("good", &Ok::<_, Rejection>(SAMPLE.to_vec())));
    let key = EncryptionKey::Secret(&secret);
    let refused: Vec<(usize, Rejection)> = client.encrypt(key, &inputs, &mut query, &mut heard)?;
    assert_eq!(refused, [(0, Rejection::Input("unreadable".to_owned()))]);

    let (keys, query) = (EvalKeys::new(&keys[..])?, Query::new(&query[..])?);
    let key_set: KeySet = keys.key_set();
    assert_eq!([query.key_set(), secret.key_set()], [key_set; 2]);
    keys.check(&plan)?;
    query.check(client.interface(), key_set)?;
    let count: u64 = query.inputs();
    let server = Server::new(plan, keys, Options::default(), &mut heard)?;
    let profiles: Vec<Profile> = server.evaluate(query, &mut answer, &mut ())?;
    assert_eq!(profiles.len() as u64, count);
    assert!(!server.backend().is_empty() && server.seconds().keygen >= 0.0);
    assert!(heard.0.contains(&Stage::Encrypt) && heard.0.contains(&Stage::LoadKeys));

    let outcomes: Vec<Outcome> = client.decrypt(&secret, Answer::new(&answer[..])?)?;
    let [bad, Outcome { name, result: Ok(prediction), .. }] = &outcomes[..] else { panic!() };
    assert!(bad.result.is_err() && name == "good");
    assert_scores(&prediction.outputs[0]);
    Ok(())
}

#[test]
fn two_parties_with_files() -> Result<(), Error> {
    let (plan, folder) = (Arc::new(plan()), tempfile::tempdir().unwrap());
    let path = |name: &str| folder.path().join(name);
    let client = Client::allowing_insecure(plan.interface.clone())?;
    client.keygen_into(folder.path(), false, &mut ())?.save(path("copy.key"), true)?;
    assert!(matches!(Key::load(&client, path("copy.key"))?, Key::Secret(_)));

    let (public, inputs) =
        (Key::load(&client, path("public.key"))?, [Input::new("", SAMPLE.to_vec())]);
    write_file(&path("query"), |file| client.encrypt(&public, &inputs, file, &mut ()))?;
    let keys: EvalKeys<File> = EvalKeys::open(path("eval.keys"))?;
    let query: Query<File> = Query::open(path("query"))?;
    let server = Server::new(plan, keys, Options::default(), &mut ())?;
    write_file(&path("answer"), |file| {
        file.flush().unwrap();
        server.evaluate(query, file, &mut ())
    })?;

    let answer: Answer<File> = Answer::open(path("answer"))?;
    let outcome = client.decrypt(&SecretKey::load(&client, path("secret.key"))?, answer)?.remove(0);
    assert_eq!(outcome.name, "input 0");
    assert_scores(&outcome.result?.outputs[0]);
    Ok(())
}
