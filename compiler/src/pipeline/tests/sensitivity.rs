//! The gains, against noise that is really added.

use hyphen_plans::tensor::Shape;
use rand::Rng;

use super::harness::Builder;
use crate::ir::{Function, Op};
use crate::options::Relu;

#[test]
fn each_gain_is_what_added_noise_shows_in_the_worst_output() {
    const NOISE: f32 = 1e-4;
    const DRAWS: usize = 64;
    let (mut builder, x) = Builder::new(Shape::new(2, 4, 4), 12);
    let x = builder.conv(x, 3, 3);
    let branch = builder.polynomial(x, &[0.1, 0.5, 0.3]);
    let branch = builder.conv(branch, 3, 3);
    let sum = builder.elementwise(Op::Add, &[x, branch]);
    let bent = builder.elementwise(Op::Activation(Function::Tanh), &[sum]);
    let result = builder.dense(bent, 3);
    let (circuit, inputs) = builder.compile(&[result], 16, Relu::Approx);

    let network = &circuit.network;
    let scaled = |input: &Vec<f32>| input.iter().map(|x| x / circuit.input_unit).collect();
    let inputs: Vec<Vec<f32>> = inputs.iter().map(scaled).collect();
    let clean: Vec<_> = inputs.iter().map(|input| network.evaluate(input).remove(0)).collect();
    let variances = [0, 1, 2].map(|element| {
        let mean = clean.iter().map(|y| y[element]).sum::<f32>() / clean.len() as f32;
        clean.iter().map(|y| (y[element] - mean).powi(2)).sum::<f32>() / clean.len() as f32
    });
    for noisy in network.ids() {
        let mut mean = 0.0;
        for (input, clean) in inputs.iter().zip(&clean) {
            let mut gains = [0.0; 3];
            for _ in 0..DRAWS {
                let moved = network.evaluate_with(input, |id, operands| {
                    let mut tensor = network.apply(id, operands);
                    for x in tensor.iter_mut().filter(|_| id == noisy) {
                        *x += if builder.rng.random() { NOISE } else { -NOISE };
                    }
                    tensor
                });
                for (element, gain) in gains.iter_mut().enumerate() {
                    let error = (moved[0][element] - clean[element]) / NOISE;
                    *gain += error * error / variances[element] / DRAWS as f32;
                }
            }
            mean += gains.into_iter().fold(0.0, f32::max) / inputs.len() as f32;
        }
        let ratio = circuit.sensitivity[noisy.index()].gain / f64::from(mean);
        assert!((0.8..1.5).contains(&ratio), "{}: {ratio}", network[noisy].name);
    }
    assert!(circuit.error_floor < 1e-4, "{}", circuit.error_floor);
}
