//! A program written against the second release, which uses each public item that it added.
//!
//! **Once that is released, never edit this file.** If it stops building or passing, so has a
//! user's program.

use std::error::Error;
use std::sync::Arc;

use hyphen_compiler::{CompileError, Options, Plan, compile};
use hyphen_runtime::{
    Answer, Client, EncodedPlan, EvalKeys, Input, Prediction, Query, Rejection, Server, Session,
    Simulator,
};

const MODEL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/first_release/model.onnx");
const SAMPLE: [f32; 4] = [0.5, -1.0, 0.25, 0.75];
/// The model squares its input and multiplies it by a matrix; this is that, worked out for `SAMPLE`.
const SCORES: [f32; 2] = [0.414_062_5, 1.015_625];

fn compiled(change: impl FnOnce(&mut Options)) -> Result<Plan, CompileError> {
    let mut options = Options::default();
    let sample = |row: usize| (0..4).map(|column| ((4 * row + column) as f32).sin()).collect();
    options.samples = (0..64).map(sample).collect();
    change(&mut options);
    compile(MODEL.as_ref(), &options)
}

fn batched() -> Result<Plan, CompileError> {
    compiled(|options| {
        (options.batch, options.margin) = (Some(8usize), Some(2.0f64));
        (options.max_error, options.max_key_size) = (Some(0.005f64), Some(1u64 << 30));
    })
}

#[track_caller]
fn assert_scores(prediction: &Prediction) {
    let found = &prediction.outputs[0];
    assert!(found.iter().zip(SCORES).all(|(a, b)| (a - b).abs() < 0.01), "{found:?}");
}

#[test]
fn limits_that_cannot_be_met() {
    match compiled(|options| options.max_error = Some(1e-12)) {
        Err(CompileError::Precision { predicted, limit, cause, .. }) => {
            let _: (f64, f64, &String) = (predicted, limit, &cause);
            assert!(predicted > limit && !cause.is_empty());
        }
        _ => panic!("no plan is so precise"),
    }
    match compiled(|options| options.max_key_size = Some(1)) {
        Err(CompileError::KeySize { needed, budget, .. }) => {
            assert!(needed > 1u64 && budget == 1u64)
        }
        _ => panic!("no keys are so small"),
    }
    match compiled(|options| options.margin = Some(0.0)) {
        Err(CompileError::Option { option, rule, .. }) => {
            let _: (&'static str, &String) = (option, &rule);
            assert_eq!(option, "--margin");
        }
        _ => panic!("a margin is at least 1"),
    }
}

#[test]
fn a_batch_in_one_process() -> Result<(), Box<dyn Error>> {
    let plan = batched()?;
    assert!(plan.interface.batch() > 1usize);
    let several: Vec<(&str, &[usize])> = plan.interface.several_inputs().collect();
    assert!(several.is_empty());
    assert_scores(&Simulator::with_noise(&plan, None)?.run(&SAMPLE)?.prediction);

    let mut session = Session::new(Arc::new(plan), Default::default(), &mut ())?;
    let results = session.run_batch(&[SAMPLE, [1e9; 4], SAMPLE], &mut ())?;
    assert!(matches!(results[1], Err(hyphen_runtime::Error::Rejected(Rejection::Input(_)))));
    assert_scores(results[2].as_ref().unwrap());
    assert!(session.profile().seconds.transforms >= 0.0f64);
    Ok(())
}

#[test]
fn two_clients_of_one_encoded_plan() -> Result<(), Box<dyn Error>> {
    let plan = Arc::new(batched()?);
    let encoded = EncodedPlan::new(plan.clone(), Default::default(), &mut ())?;
    let client = Client::new(plan.interface.clone())?.with_max_key_size(1 << 30);
    for _ in 0..2 {
        let (mut keys, mut query, mut answer) = (Vec::new(), Vec::new(), Vec::new());
        let secret = client.keygen(&mut keys, &mut ())?;
        client.encrypt(&secret, &[Input::new("x", SAMPLE.into())], &mut query, &mut ())?;
        let server: Server = encoded.server(EvalKeys::new(&keys[..])?, &mut ())?;
        server.evaluate(Query::new(&query[..])?, &mut answer, &mut ())?;
        match client.decrypt(&secret, Answer::new(&answer[..])?)?.remove(0).result {
            Ok(prediction) => assert_scores(&prediction),
            Err(Rejection::GroupLost { first, last, .. }) => {
                panic!("inputs {:?} were lost", std::ops::RangeInclusive::<usize>::new(first, last))
            }
            Err(other) => panic!("{other}"),
        }
    }
    match client.with_max_key_size(1).keygen(&mut Vec::new(), &mut ()) {
        Err(hyphen_runtime::Error::KeysTooLarge { needed, limit, .. }) => {
            assert!(needed > 1u64 && limit == 1u64);
        }
        _ => panic!("no keys are so small"),
    }
    Ok(())
}
