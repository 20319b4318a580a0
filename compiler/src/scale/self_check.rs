//! The input and results by which a back end can check itself on a plan.

use hyphen_plans::SelfCheck;
use hyphen_plans::interface::Feature;

use crate::calibrate::{Samples, Span};
use crate::ir::{Circuit, Op};

/// The share of each range that the input may fill, so that noise cannot push it out.
const MAX_FILL: f32 = 0.95;

/// Finds a synthetic input that keeps every tensor in range, and records the results on it.
pub fn record(circuit: &mut Circuit, samples: &Samples, kept: &[usize]) {
    let network = &circuit.network;
    let run = |mut input: Vec<f32>| {
        // The plan stores the model's own input, so start from that, as it is rounded.
        Feature::restore(&network.input_features, &mut input);
        let mut slots = input.clone();
        Feature::normalise(&network.input_features, &mut slots);
        slots.iter_mut().for_each(|x| *x /= circuit.input_unit);
        let mut is_in_range = true;
        let mut tensors = network.evaluate_with(&slots, |id, operands| {
            let tensor = network.apply(id, operands);
            let limit = match network[id].op {
                Op::Chebyshev(_) => Span::of(operands[0]).peak().max(Span::of(&tensor).peak()),
                _ if id == network.input() || network.results.contains(&id) => {
                    Span::of(&tensor).peak()
                }
                _ => Span::of(&tensor).peak() / 2.0,
            };
            is_in_range &= limit < MAX_FILL;
            tensor
        });
        for (result, tensor) in tensors.iter_mut().enumerate() {
            tensor.iter_mut().for_each(|x| *x *= circuit.result_units[result]);
            Feature::restore(network.result_features(result), tensor);
        }
        let input = network.input_indices().map(|index| input[index]).collect();
        let check = SelfCheck { input, tensors };
        let is_fit = is_in_range && is_finite(&check);
        (check, is_fit)
    };
    let mut attempts = samples.lookalikes().map(run);
    if let Some((check, _)) = attempts.find(|attempt| attempt.1) {
        circuit.self_check = check;
        return;
    }
    let input = match samples.is_synthetic() {
        true => samples.inputs()[kept[0]].clone(),
        false => mean(samples.inputs(), kept),
    };
    let check = run(input).0;
    if !is_finite(&check) {
        let note = "No synthetic input stays in range, so the plan has no self-check.";
        return circuit.notes.push(note.to_owned());
    }
    circuit.self_check = check;
    if !samples.is_synthetic() {
        let note = "No synthetic input stays in range, so the plan's self-check holds the mean \
                    of your samples.";
        circuit.notes.push(note.to_owned());
    }
}

fn is_finite(check: &SelfCheck) -> bool {
    check.tensors.iter().flatten().chain(&check.input).all(|x| x.is_finite())
}

fn mean(inputs: &[Vec<f32>], kept: &[usize]) -> Vec<f32> {
    let mut mean = vec![0.0; inputs[0].len()];
    for &at in kept {
        mean.iter_mut().zip(&inputs[at]).for_each(|(sum, x)| *sum += x / kept.len() as f32);
    }
    mean
}
