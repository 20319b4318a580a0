//! Compiled plans, as format version 2 stored them, must keep the answers of their models.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use hyphen_compiler::{Options, ParamChoice, compile};
use hyphen_plans::Plan;
use hyphen_runtime::{
    Answer, Client, EvalKeys, Input, Key, Query, SecretKey, Server, Simulator, write_file,
};
use tract_onnx::pb::tensor_proto::DataType;

use crate::graph::{Graph, X, difference, int, port, text};

const TOLERANCE: f32 = 1e-3;
const ROW: [f32; 4] = [0.3, -1.7, 1.1, -0.6];
/// Two channels of 2x2 pixels, of very different sizes.
const PICTURE: [f32; 8] = [0.3, -1.7, 1.1, -0.6, 50_100.0, 49_850.0, 50_020.0, 49_990.0];

fn stored(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../testdata/formats/v2/compiled", name].iter().collect()
}

/// A layer for the server, and then each of these for the client, as an output of its own.
fn ending(steps: impl FnOnce(&mut Graph, &str) -> Vec<String>) -> Graph {
    let mut graph = Graph::new(&[1, 4]);
    let weights = Vec::from_iter((0..16).map(|at| (at as f32).sin()));
    let weights = graph.constant(&[4, 4], &weights);
    let scores = graph.node("MatMul", &[X, &weights]);
    steps(&mut graph, &scores).iter().for_each(|name| graph.output(name));
    graph
}

fn functions() -> Graph {
    #[rustfmt::skip]
    const FUNCTIONS: [&str; 17] = [
        "Abs", "Asinh", "Atan", "Cos", "Elu", "Erf", "Exp", "Gelu", "HardSigmoid", "HardSwish",
        "LeakyRelu", "Mish", "Relu", "Sin", "Softplus", "Softsign", "Tanh",
    ];
    ending(|graph, scores| {
        let mut outputs = Vec::from(FUNCTIONS.map(|name| graph.node(name, &[scores])));
        let (positive, limit) = (graph.node("Exp", &[scores]), graph.constant(&[], &[0.25]));
        outputs.extend(["Log", "Sqrt"].map(|name| graph.node(name, &[&positive])));
        outputs.push(graph.node("Clip", &[scores, &limit]));
        outputs
    })
}

fn arithmetic() -> Graph {
    ending(|graph, scores| {
        let roundings = ["Ceil", "Floor", "Round", "Sign"];
        let mut outputs = Vec::from(roundings.map(|name| graph.node(name, &[scores])));
        let whole = outputs[1].clone();
        let positive = graph.node("Exp", &[&whole]);
        for name in ["Add", "Div", "Equal", "Less", "Max", "Min", "Mul"] {
            outputs.push(graph.node(name, &[&whole, &positive]));
        }
        outputs.push(graph.node("Pow", &[&positive, &whole]));
        outputs.push(graph.by("Mod", &whole, 3.0));
        outputs.push(graph.with("Cast", &[&positive], &[int("to", DataType::Int64 as i64)]));
        outputs.push(graph.with("Concat", &[&whole, &positive], &[int("axis", 1)]));
        outputs.push(graph.listed("ReduceMax", &whole, &[&[1]]));
        outputs.push(graph.listed("TopK", scores, &[&[2]]));
        graph.last().output.push("positions".into());
        outputs
    })
}

/// A stencil, between an input and an output that each need features.
fn upsampling() -> Graph {
    let mut graph = Graph::new(&[1, 2, 2, 2]);
    let scales = graph.constant(&[4], &[1.0, 1.0, 2.0, 2.0]);
    graph.with("Resize", &[X, "", &scales], &[text("mode", "linear")]);
    graph
}

fn two_inputs() -> Graph {
    let mut graph = Graph::new(&[1, 2]);
    graph.proto.input.push(port("extra", &[1, 2]));
    graph.node("Mul", &[X, "extra"]);
    graph
}

fn simulated(name: &str, input: &[f32]) -> Vec<Vec<f32>> {
    let plan = Plan::load(stored(name)).unwrap();
    Simulator::new(&plan).unwrap().run(input).unwrap().prediction.outputs
}

#[test]
fn every_step_after_decryption_keeps_its_meaning() {
    for (name, graph) in [("functions.bin", functions()), ("arithmetic.bin", arithmetic())] {
        let error = difference(&simulated(name, &ROW), &graph.expected(&ROW).unwrap());
        assert!(error < TOLERANCE, "{name} is off by {error}");
    }
}

#[test]
fn several_inputs_keep_their_places() {
    let expected = vec![ROW[0] * ROW[2], ROW[1] * ROW[3]];
    assert!(difference(&simulated("inputs.bin", &ROW), &[expected]) < TOLERANCE);
}

#[test]
fn a_stored_batch_keeps_its_results_and_its_refusal() {
    let plan = Plan::load(stored("batch/plan.bin")).unwrap();
    assert!(plan.interface.batch() > 1 && !plan.interface.input.packed.features.is_empty());
    let client = Client::allowing_insecure(plan.interface).unwrap();
    let secret = SecretKey::load(&client, stored("batch/secret.key")).unwrap();
    let expected = upsampling().expected(&PICTURE).unwrap().remove(0);
    for answer in [fs::read(stored("batch/answer.bin")).unwrap(), evaluated_batch()] {
        let outcomes = client.decrypt(&secret, Answer::new(&answer[..]).unwrap()).unwrap();
        let answered = Vec::from_iter(outcomes.iter().map(|outcome| outcome.result.is_ok()));
        assert_eq!(answered, [true, false, true]);
        let found = &outcomes[2].result.as_ref().unwrap().outputs[0];
        for (found, expected) in found.chunks(16).zip(expected.chunks(16)) {
            assert!(difference(&[found.into()], &[expected.into()]) < TOLERANCE);
        }
    }
}

fn evaluated_batch() -> Vec<u8> {
    let (plan, mut answer) = (Arc::new(Plan::load(stored("batch/plan.bin")).unwrap()), Vec::new());
    let keys = EvalKeys::open(stored("batch/eval.keys")).unwrap();
    let server = Server::new(plan, keys, Default::default(), &mut ()).unwrap();
    server.evaluate(Query::open(stored("batch/query.bin")).unwrap(), &mut answer, &mut ()).unwrap();
    answer
}

/// On samples that lie round this one.
fn compiled(mut graph: Graph, sample: &[f32], batch: Option<usize>) -> Plan {
    let mut options = Options::default();
    (options.params, options.batch) = (ParamChoice::InsecureTest, batch);
    let mut nearby = |x: &f32| x + graph.values(1, -1.0, 1.0)[0] * (x.abs() / 100.0).max(2.0);
    options.samples = (0..64).map(|_| sample.iter().map(&mut nearby).collect()).collect();
    compile(graph.save().path(), &options).unwrap()
}

#[test]
#[ignore = "writes testdata/formats/v2; once that is released, name a new folder instead"]
fn rewrite_the_stored_files() {
    fs::create_dir_all(stored("batch")).unwrap();
    compiled(functions(), &ROW, None).save(stored("functions.bin")).unwrap();
    compiled(arithmetic(), &ROW, None).save(stored("arithmetic.bin")).unwrap();
    compiled(two_inputs(), &ROW, None).save(stored("inputs.bin")).unwrap();

    let plan = compiled(upsampling(), &PICTURE, Some(4));
    plan.save(stored("batch/plan.bin")).unwrap();
    let client = Client::allowing_insecure(plan.interface).unwrap();
    client.keygen_into(stored("batch"), true, &mut ()).unwrap();
    let public = Key::load(&client, stored("batch/public.key")).unwrap();
    let inputs = [PICTURE, [1e9; 8], PICTURE].map(|values| Input::new("picture", values.into()));
    write_file(&stored("batch/query.bin"), |file| client.encrypt(&public, &inputs, file, &mut ()))
        .unwrap();
    fs::write(stored("batch/answer.bin"), evaluated_batch()).unwrap();
}
