//! Inputs that share ciphertexts get what single inputs get, and a bad one fools no one.

use std::error::Error;
use std::sync::Arc;

use clap::ValueEnum;
use hyphen_compiler::{Options, Packing, ParamChoice, Relu, compile};
use hyphen_plans::Plan;
use hyphen_plans::tensor::SampleBits;
use hyphen_runtime::{
    Answer, Client, EvalKeys, Input, Prediction, Query, Rejection, Server, Session, Simulator,
};
use rayon::prelude::*;

use crate::graph::{Graph, X, difference};
use crate::random::{Generator, caught, keep, seeds};

const ODD_SIZES: [usize; 5] = [3, 7, 21, 75, 999];
/// No more inputs than this run alone.
const COMPARED: usize = 9;

fn compiled(graph: &Graph, samples: &[Vec<f32>], change: impl FnOnce(&mut Options)) -> Plan {
    let mut options = Options::default();
    (options.samples, options.relu) = (samples.to_vec(), Relu::Approx);
    options.params = ParamChoice::InsecureTest;
    change(&mut options);
    compile(graph.save().path(), &options).unwrap()
}

/// Where the plan put its samples.
fn check(seed: u64, mut graph: Graph) -> Result<SampleBits, Box<dyn Error>> {
    let (size, volume) = (ODD_SIZES[seed as usize % 5], graph.dims.iter().product());
    let samples: Vec<_> = (0..COMPARED).map(|_| graph.values(volume, -2.0, 2.0)).collect();
    let single = Simulator::new(&compiled(&graph, &samples, |_| ()))?;
    let packing = Packing::value_variants()[if seed % 7 < 4 { seed as usize % 7 } else { 0 }];
    let plan = Arc::new(compiled(&graph, &samples, |options| {
        (options.batch, options.packing) = (Some(size), packing);
        // Only real rings are large enough for short plaintexts, which put samples in the high bits.
        if size > 50 && packing == Packing::Auto {
            options.params = ParamChoice::Auto;
        }
    }));
    // Two more than the size, so that no group is sure to be full.
    let inputs: Vec<_> = samples.iter().cycle().take(size + 2).collect();
    let simulated = Simulator::new(&plan)?.run_batch(&inputs);
    let mut runs = vec![(1e-4, Vec::from_iter(simulated.into_iter().map(|x| Ok(x?.prediction))))];
    if seed.is_multiple_of(4) && size < 100 {
        let mut session = Session::new(plan.clone(), Default::default(), &mut ())?;
        runs.push((1e-2, session.run_batch(&inputs, &mut ())?));
    }
    let alone = single.run_batch(&samples);
    for (tolerance, results) in runs {
        assert_eq!(results.len(), inputs.len());
        for (result, alone) in results.into_iter().zip(alone.iter().cycle()) {
            let Ok(alone) = alone else { continue };
            let error = difference(&result?.tensors, &alone.prediction.tensors);
            if error.is_nan() || error > tolerance {
                return Err(format!("{packing:?} in a batch of {size}: off by {error}").into());
            }
        }
    }
    Ok(plan.interface.input.packed.layout.sample_bits())
}

#[test]
fn random_graphs_in_batches_give_what_single_inputs_give() {
    let outcomes = seeds(50).into_par_iter().map(|seed| {
        let graph = Generator::generate(seed, seed % 3 > 0);
        let outcome = caught(|| check(seed, graph.clone()));
        outcome.map_err(|failure| format!("{}: {failure}", keep(&graph, &format!("batch-{seed}"))))
    });
    let (batched, failures): (Vec<_>, Vec<_>) = outcomes.partition(Result::is_ok);
    assert!(failures.is_empty(), "{failures:#?}");
    let count =
        |holds: fn(&SampleBits) -> bool| batched.iter().flatten().filter(|x| holds(x)).count();
    assert!(count(|samples| samples.count > 0) > batched.len() * 3 / 4);
    assert!(count(|samples| samples.start > 0) > batched.len() / 20);
}

/// A model whose samples have nearly opposite channels. Equal channels pass the client's check,
/// and then leave the range of `activation`.
struct Fragile {
    graph: Graph,
    plan: Arc<Plan>,
    inputs: Vec<Vec<f32>>,
}

impl Fragile {
    /// So many fill a real ring, and take its high bits.
    const LARGE: usize = 256;
    const EXPLODING: usize = 11;
    const REFUSED: usize = 2;

    fn new(batch: usize, activation: fn(&mut Graph, &str) -> String) -> Self {
        let mut graph = Graph::new(&[1, 2, 8, 8]);
        let kernels = graph.values(4 * 9, 0.0, 1.0);
        let twice: Vec<_> = kernels.chunks(9).flat_map(|kernel| kernel.repeat(2)).collect();
        let twice = graph.constant(&[4, 2, 3, 3], &twice);
        let sums = graph.node("Conv", &[X, &twice]);
        let hidden = activation(&mut graph, &sums);
        graph.weighted("Conv", &hidden, &[2, 4, 3, 3]);

        let mut sample = |_| {
            let first = graph.values(64, -1.0, 1.0);
            let nudges = graph.values(64, -0.1, 0.1);
            let second: Vec<_> = first.iter().zip(nudges).map(|(x, nudge)| nudge - x).collect();
            [first, second].concat()
        };
        let samples: Vec<_> = (0..70).map(&mut sample).collect();
        let plan = Arc::new(compiled(&graph, &samples, |options| {
            options.batch = Some(batch);
            if batch == Self::LARGE {
                options.params = ParamChoice::Auto;
            }
        }));
        let mut inputs =
            Vec::from_iter(samples.into_iter().cycle().take(plan.interface.batch() + 5));
        inputs[Self::EXPLODING].fill(1.0);
        inputs[Self::REFUSED].fill(1e6);
        Self { graph, plan, inputs }
    }

    /// With squares and with a series, each in a small group and a large one.
    fn all() -> Vec<Self> {
        let squares = |graph: &mut Graph, x: &str| {
            let square = graph.node("Mul", &[x, x]);
            graph.node("Mul", &[&square, &square])
        };
        let series = |graph: &mut Graph, x: &str| graph.node("Tanh", &[x]);
        let cases = [
            (16, squares as fn(&mut _, &_) -> _),
            (Self::LARGE, squares),
            (16, series),
            (Self::LARGE, series),
        ];
        cases.into_par_iter().map(|(batch, activation)| Self::new(batch, activation)).collect()
    }

    fn assert_right(&self, index: usize, prediction: &Prediction) {
        let expected = self.graph.expected(&self.inputs[index]).unwrap();
        assert!(difference(&prediction.outputs, &expected) < 0.05, "input {index}");
    }
}

#[test]
fn one_process_loses_only_the_bad_inputs() {
    for case in Fragile::all() {
        let mut session = Session::new(case.plan.clone(), Default::default(), &mut ()).unwrap();
        let simulated = Simulator::new(&case.plan).unwrap().run_batch(&case.inputs);
        let simulated = simulated.into_iter().map(|each| Ok(each?.prediction)).collect();
        for results in [session.run_batch(&case.inputs, &mut ()).unwrap(), simulated] {
            let lost = (0..results.len()).filter(|&index| results[index].is_err());
            assert_eq!(Vec::from_iter(lost), [Fragile::REFUSED, Fragile::EXPLODING]);
            for index in [0, 3, 10, 12, results.len() - 1] {
                case.assert_right(index, results[index].as_ref().unwrap());
            }
        }
    }
}

#[test]
fn two_parties_lose_the_exploding_inputs_group_and_no_other() {
    for case in Fragile::all() {
        let (interface, batch) = (&case.plan.interface, case.plan.interface.batch());
        let (client, mut keys) =
            (Client::allowing_insecure(interface.clone()).unwrap(), Vec::new());
        let secret = client.keygen(&mut keys, &mut ()).unwrap();
        let keys = EvalKeys::new(&keys[..]).unwrap();
        let server = Server::new(case.plan.clone(), keys, Default::default(), &mut ()).unwrap();
        let exchange = |inputs: &[Vec<f32>], is_public: bool| {
            let inputs: Vec<_> = inputs.iter().map(|x| Input::new("", x.clone())).collect();
            let (mut query, mut answer) = (Vec::new(), Vec::new());
            let public = client.public_key(&secret).unwrap();
            let key: hyphen_runtime::EncryptionKey =
                if is_public { (&public).into() } else { (&secret).into() };
            client.encrypt(key, &inputs, &mut query, &mut ()).unwrap();
            let query = Query::new(&query[..]).unwrap();
            assert_eq!(query.inputs(), inputs.len() as u64);
            assert_eq!(server.evaluate(query, &mut answer, &mut ()).unwrap().len(), inputs.len());
            client.decrypt(&secret, Answer::new(&answer[..]).unwrap()).unwrap()
        };

        for (index, outcome) in exchange(&case.inputs, false).iter().enumerate() {
            match &outcome.result {
                Err(Rejection::Input(_)) => assert_eq!(index, Fragile::REFUSED),
                Err(Rejection::GroupLost { first: 0, last, .. }) => {
                    assert!(index < batch && *last == batch - 1);
                }
                Ok(prediction) if index >= batch => case.assert_right(index, prediction),
                other => panic!("input {index}: {other:?}"),
            }
        }
        // A refused input costs its neighbours nothing, under a public key too.
        for (index, outcome) in exchange(&case.inputs[..7], true).iter().enumerate() {
            match &outcome.result {
                Ok(prediction) => case.assert_right(index, prediction),
                Err(_) => assert_eq!(index, Fragile::REFUSED),
            }
        }
    }
}

#[test]
fn a_guard_shows_one_sum_for_each_sample_and_no_more() {
    let case = Fragile::new(Fragile::LARGE, |graph, x| graph.node("Tanh", &[x]));
    let samples = case.plan.interface.input.packed.layout.sample_bits();
    assert!(samples.start > 0, "this case is for samples in the high bits");
    let slots = Simulator::new(&case.plan).unwrap().slots(&case.inputs[0]).unwrap();
    for sample in 0..samples.batch() {
        let own = samples.select(sample, slots.last().unwrap());
        assert!(own[0] > 1.0 && own[1..].iter().all(|&slot| slot == 0.0));
    }
}
