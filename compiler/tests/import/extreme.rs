//! Random graphs of any size of weight, feature and output: each gets a plan or a true reason.

use std::error::Error;
use std::sync::Arc;

use hyphen_compiler::{CompileError, Options, ParamChoice, compile};
use hyphen_plans::Plan;
use hyphen_plans::interface::Feature;
use hyphen_runtime::{Prediction, Session, Simulator};
use rayon::prelude::*;

use crate::compiled::stated_bound;
use crate::random::extremes::Extreme;
use crate::random::{Generator, caught, keep, seeds};

/// As a share of an output's largest value. tract and the compiler round differently.
const TOLERANCE: f32 = 2e-3;
/// tract keeps few bits of a subnormal value, which a later weight can magnify.
const SUBNORMAL_TOLERANCE: f32 = 1e-2;
/// A smaller output comes from subnormal products, which keep few of their bits.
const SMALLEST: f32 = f32::MIN_POSITIVE / f32::EPSILON;

/// With fewer samples, or a smaller share of its tensor's deviation, an element's own deviation
/// is not what the compiler judges it by.
const MIN_SAMPLES: usize = 16;
const STILL: f64 = 1.0 / 64.0;

/// Graphs whose self-check, and whose weights, pass single precision once they are scaled.
const OVERFLOWING_SEEDS: [u64; 2] = [6095, 13347];

type Outcome = Result<(), Box<dyn Error>>;

fn check(case: &Extreme, judge: fn(&Extreme, Plan) -> Outcome) -> Outcome {
    let mut options = Options::default();
    (options.samples, options.params) = (case.samples.clone(), ParamChoice::InsecureTest);
    match compile(case.graph.save().path(), &options) {
        Ok(plan) if plan.notes.iter().any(|note| disclaims(note)) => Ok(()),
        Ok(plan) => judge(case, plan),
        Err(CompileError::Fuse(_)) if overflows(case)? => Ok(()),
        Err(error @ CompileError::Fuse(_)) if is_too_wide(case, &error)? => Ok(()),
        Err(CompileError::LayerTooLarge { .. }) => Ok(()),
        // A polynomial's own coefficients, or a folded constant, pass single precision.
        Err(error @ CompileError::Import(_)) if error.to_string().contains("infinity") => Ok(()),
        Err(error) => Err(error.into()),
    }
}

/// Whether the compiler says that one tensor needs too many sizes, and the model's values do lie
/// so far from 1 or from each other that their squares leave single precision.
fn is_too_wide(case: &Extreme, error: &CompileError) -> Result<bool, Box<dyn Error>> {
    let (least, most) = sizes(case, &case.samples)?;
    Ok(error.to_string().contains("differ in size") && least / most < f32::MIN_POSITIVE.sqrt())
}

/// The least and the greatest of 1 and the magnitudes in any tensor, apart from zero.
fn sizes(case: &Extreme, samples: &[Vec<f32>]) -> Result<(f32, f32), Box<dyn Error>> {
    let (network, mut ends) = (case.graph.import()?.network, (1.0_f32, 1.0_f32));
    for sample in samples {
        network.evaluate_with(&network.flatten(sample), |id, operands| {
            let tensor = network.apply(id, operands);
            let sizes = tensor.iter().chain(sample).map(|x| x.abs()).filter(|&x| x > 0.0);
            ends = sizes.fold(ends, |(least, most), x| (least.min(x), most.max(x)));
            tensor
        });
    }
    Ok(ends)
}

/// Whether a note says that the samples may get no answer, or a wrong one.
fn disclaims(note: &str) -> bool {
    note.starts_with("warning: ") || note.starts_with("Set aside")
}

/// Whether the model, as it was imported, leaves single precision on every sample.
fn overflows(case: &Extreme) -> Result<bool, Box<dyn Error>> {
    let network = case.graph.import()?.network;
    Ok(case.samples.iter().all(|sample| {
        let mut is_finite = true;
        network.evaluate_with(&network.flatten(sample), |id, operands| {
            let tensor = network.apply(id, operands);
            is_finite &= tensor.iter().all(|x| x.is_finite());
            tensor
        });
        !is_finite
    }))
}

/// A plan that does not warn gives tract's answer, within the error that it states.
fn matches_tract(case: &Extreme, plan: Plan) -> Outcome {
    let actual = Simulator::new(&plan)?.run(&case.samples[0])?.prediction.outputs;
    let expected = case.graph.expected(&case.samples[0])?;
    let is_subnormal = sizes(case, &case.samples[..1])?.0.is_subnormal();
    let tolerance = if is_subnormal { SUBNORMAL_TOLERANCE } else { TOLERANCE };
    for ((actual, expected), output) in actual.iter().zip(expected).zip(&plan.interface.outputs) {
        // The client's steps can magnify any error, and tract can overflow where we do not.
        if !output.steps.is_empty() || expected.iter().any(|x| !x.is_finite()) {
            continue;
        }
        let packed = &plan.interface.tensors[output.tensor];
        let scales = packed.features.iter().map(|feature| feature.scale as f32);
        let range = packed.unit * scales.reduce(f32::max).unwrap_or(1.0);
        let size = expected.iter().fold(range.max(SMALLEST), |size, x| x.abs().max(size));
        let allowed = tolerance * size + stated_bound(&plan).unwrap_or(0.0);
        let errors = actual.iter().zip(&expected).map(|(a, b)| (a - b).abs());
        let error = errors.max_by(f32::total_cmp).unwrap();
        if error.is_nan() || error > allowed {
            return Err(format!("off by {error:e}, where {allowed:e} is allowed").into());
        }
    }
    Ok(())
}

/// No element of the answer is further from its simulation than the plan predicts.
fn keeps_predicted_error(case: &Extreme, plan: Plan) -> Outcome {
    if case.samples.len() < MIN_SAMPLES {
        return Ok(());
    }
    let (simulator, predicted) = (Simulator::new(&plan)?, plan.predicted.error.unwrap());
    let clean = case.samples.iter().map(|sample| Ok(simulator.run(sample)?.prediction.tensors));
    let clean = clean.collect::<Result<Vec<_>, hyphen_runtime::Error>>()?;
    let plan = Arc::new(plan);
    let noisy =
        Session::new(plan.clone(), Default::default(), &mut ())?.run(&case.samples[0], &mut ())?;

    for (at, packed) in plan.interface.tensors.iter().enumerate() {
        let plane = packed.layout.shape.plane();
        let value = |tensor: &[f32], element: usize| {
            Feature::of(&packed.features, element / plane).normalised(tensor[element])
        };
        let deviation = |element: usize| {
            let values = clean.iter().map(|tensors| value(&tensors[at], element));
            let mean = values.clone().sum::<f64>() / clean.len() as f64;
            (values.map(|x| (x - mean).powi(2)).sum::<f64>() / clean.len() as f64).sqrt()
        };
        let deviations: Vec<f64> = (0..packed.layout.shape.volume()).map(deviation).collect();
        let floor = STILL * deviations.iter().copied().fold(0.0, f64::max);
        for (element, &deviation) in deviations.iter().enumerate() {
            let moved = value(&noisy.tensors[at], element) - value(&clean[0][at], element);
            let error = moved.abs() / deviation;
            if deviation > floor.max(Prediction::step(packed)) && error > predicted {
                return Err(
                    format!("element {element} errs by {error:e}, over {predicted:e}").into()
                );
            }
        }
    }
    Ok(())
}

fn check_seeds(seeds: Vec<u64>, judge: fn(&Extreme, Plan) -> Outcome) {
    let failures = seeds.into_par_iter().filter_map(|seed| {
        let case = Generator::extreme(seed);
        let failure = caught(|| check(&case, judge)).err()?;
        let name = format!("extreme-{seed}");
        let samples = format!("{}/{name}.json", env!("CARGO_TARGET_TMPDIR"));
        std::fs::write(samples, serde_json::json!(case.samples).to_string()).unwrap();
        Some(format!("{}: {failure}", keep(&case.graph, &name)))
    });
    let failures: Vec<_> = failures.collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn no_size_ends_in_an_internal_error_or_a_silent_one() {
    check_seeds([seeds(200), OVERFLOWING_SEEDS.into()].concat(), matches_tract);
}

#[test]
fn the_encrypted_error_stays_within_the_predicted_one() {
    check_seeds(seeds(60), keeps_predicted_error);
}
