//! The input and results by which a back end can check itself on a plan.

use hyphen_plans::SelfCheck;

use crate::calibrate::{Samples, Span};
use crate::ir::{Circuit, Op};

/// The share of each range that the input may fill, so that noise cannot push it out.
const MAX_FILL: f32 = 0.95;

/// Finds a synthetic input that keeps every tensor in range, and records the results on it.
pub fn record(circuit: &mut Circuit, samples: &Samples, kept: &[usize]) {
    let network = &circuit.network;
    let run = |input: Vec<f32>| {
        let slots: Vec<f32> = input.iter().map(|x| x / circuit.input_unit).collect();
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
        for (tensor, unit) in tensors.iter_mut().zip(&circuit.result_units) {
            tensor.iter_mut().for_each(|x| *x *= unit);
        }
        let input = network.input_view.indices().map(|index| input[index]).collect();
        (SelfCheck { input, tensors }, is_in_range)
    };
    let mut attempts = samples.lookalikes().map(run);
    if let Some((check, _)) = attempts.find(|attempt| attempt.1) {
        circuit.self_check = check;
    } else if samples.is_synthetic() {
        circuit.self_check = run(samples.inputs()[kept[0]].clone()).0;
    } else {
        let mut mean = vec![0.0; samples.inputs()[0].len()];
        for &at in kept {
            mean.iter_mut()
                .zip(&samples.inputs()[at])
                .for_each(|(sum, x)| *sum += x / kept.len() as f32);
        }
        circuit.self_check = run(mean).0;
        circuit.notes.push(
            "No synthetic input stays in range, so the plan's self-check holds the mean of your samples."
                .to_owned(),
        );
    }
}
