//! Random graphs through the whole compiler and the simulator, against tract.

use std::error::Error;

use clap::ValueEnum;
use hyphen_compiler::import::supported_operators;
use hyphen_compiler::{Options, Packing, ParamChoice, Relu, compile};
use hyphen_plans::Plan;
use hyphen_runtime::Simulator;
use rayon::prelude::*;

use crate::graph::{Graph, X};
use crate::random::{Generator, caught, keep, seeds};

/// As a fraction of an output's largest value, where that is above 1.
const TOLERANCE: f32 = 1e-4;

/// Graphs with a layer whose terms cancel exactly, which gives it the largest weights.
const CANCELLING_SEEDS: [u64; 2] = [916, 1314];

/// The error that the compiler states for its approximations, if it used any.
pub fn stated_bound(plan: &Plan) -> Option<f32> {
    let rest = plan.notes.iter().find_map(|note| note.strip_prefix("Error bound: "))?;
    Some(rest.split(' ').next().unwrap().parse().unwrap())
}

fn check(mut graph: Graph, exact: bool, options: &Options) -> Result<(), Box<dyn Error>> {
    let mut options = options.clone();
    let volume = graph.dims.iter().product();
    options.samples = (0..8).map(|_| graph.values(volume, -2.0, 2.0)).collect();
    let plan = compile(graph.save().path(), &options)?;
    let bound = if exact { 0.0 } else { stated_bound(&plan).unwrap_or(0.0) };

    let input = &options.samples[0];
    let prediction = Simulator::new(&plan)?.run(input)?.prediction;
    let network = graph.import()?.network;
    for (actual, expected) in
        prediction.tensors.iter().zip(network.evaluate(&network.flatten(input)))
    {
        compare(actual, &expected, bound)?;
    }
    let actual = prediction.outputs;
    let expected = graph.expected(input)?;
    assert_eq!(actual.len(), expected.len());
    for ((actual, expected), output) in actual.iter().zip(expected).zip(&plan.interface.outputs) {
        assert_eq!(actual.len(), expected.len());
        // The bound holds at decryption, and the client's steps can magnify it.
        if bound == 0.0 || output.steps.is_empty() {
            compare(actual, &expected, bound)?;
        }
    }
    Ok(())
}

fn compare(actual: &[f32], expected: &[f32], bound: f32) -> Result<(), String> {
    let size = expected.iter().fold(1.0, |size, value| value.abs().max(size));
    let allowed = TOLERANCE * size + bound;
    let errors = actual.iter().zip(expected).map(|(a, b)| (a - b).abs());
    match errors.max_by(f32::total_cmp).unwrap() {
        error if error <= allowed => Ok(()),
        error => Err(format!("off by {error}, where {allowed} is allowed")),
    }
}

fn check_under_every_packing(count: u64, exact: bool) {
    let failures = seeds(count).into_par_iter().chain(CANCELLING_SEEDS).flat_map_iter(|seed| {
        let graph = Generator::generate(seed, exact);
        Packing::value_variants().iter().filter_map(move |&packing| {
            let mut options = Options::default();
            (options.packing, options.relu) = (packing, Relu::Approx);
            options.params = [ParamChoice::Auto, ParamChoice::InsecureTest][seed as usize % 2];
            let failure = caught(|| check(graph.clone(), exact, &options)).err()?;
            let kept = keep(&graph, &format!("{}-{seed}", if exact { "exact" } else { "mixed" }));
            Some(format!("{kept} {packing:?} {:?}: {failure}", options.params))
        })
    });
    let failures: Vec<_> = failures.collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn exact_operators_match_tract() {
    check_under_every_packing(80, true);
}

#[test]
fn approximated_operators_stay_within_the_stated_bound() {
    check_under_every_packing(supported_operators().len() as u64, false);
}

#[test]
fn a_softmax_of_large_scores_keeps_its_answers() {
    let mut graph = Graph::new(&[1, 8]);
    let scores = graph.by("Mul", X, 5.0);
    let shares = graph.node("Softmax", &[&scores]);
    graph.weighted("MatMul", &shares, &[8, 1]);
    let mut options = Options::default();
    options.params = ParamChoice::InsecureTest;
    options.samples = (0..200).map(|_| graph.values(8, -2.0, 2.0)).collect();
    let plan = compile(graph.save().path(), &options).unwrap();
    for _ in 0..3 {
        let input = graph.values(8, -2.0, 2.0);
        let actual = Simulator::new(&plan).unwrap().run(&input).unwrap().prediction.outputs;
        compare(&actual[0], &graph.expected(&input).unwrap()[0], 0.01).unwrap();
    }
}

#[test]
fn a_divisor_that_passes_zero_is_named() {
    let mut graph = Graph::new(&[1, 4]);
    let ratio = graph.node("Reciprocal", &[X]);
    graph.weighted("MatMul", &ratio, &[4, 2]);
    let error = compile(graph.save().path(), &Options::default()).unwrap_err().to_string();
    assert!(error.contains("node \"Reciprocal_0\" needs Reciprocal of values from -"), "{error}");
}

#[test]
fn a_small_output_that_shares_a_scale_with_a_large_one_is_a_warning() {
    let mut graph = Graph::new(&[1, 1, 4, 4]);
    let offsets = graph.constant(&[4], &[0.0, 5e6, 0.0, 0.0]);
    graph.node("Add", &[X, &offsets]);
    let mut options = Options::default();
    options.samples = (0..40).map(|_| graph.values(16, -0.1, 0.1)).collect();
    let notes = compile(graph.save().path(), &options).unwrap().notes;
    assert!(notes.iter().any(|note| note.starts_with("warning: Encryption")), "{notes:?}");
}
