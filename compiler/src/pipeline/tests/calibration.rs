//! What becomes of samples that explode, and of the user's own.

use hyphen_plans::tensor::Shape;

use super::harness::{Builder, circuit, distance};
use crate::calibrate::{RangeError, Samples};
use crate::options::Relu;

/// `x` to the power `2^count`, plus a little.
fn tower(count: usize) -> Builder {
    let (mut builder, mut x) = Builder::new(Shape::new(2, 8, 8), 11);
    for _ in 0..count {
        x = builder.polynomial(x, &[0.01, 0.0, 0.5]);
    }
    builder.network.results = vec![x];
    builder
}

#[test]
fn an_exploding_sample_is_set_aside_and_widens_no_range() {
    let mut builder = tower(4);
    let calm = builder.inputs(30);
    let compile = |inputs| {
        circuit(&builder.network, &Samples::new(&builder.network, inputs, None, None), Relu::Auto)
            .unwrap()
    };
    let wild = [2.0, 1e5].map(|factor| calm[0].iter().map(|x| x * factor).collect());
    let (clean, mixed) = (compile(calm.clone()), compile(wild.into_iter().chain(calm).collect()));
    assert_eq!((mixed.input_unit, &mixed.result_units), (clean.input_unit, &clean.result_units));
    assert!(mixed.notes.iter().any(|note| note.starts_with("Set aside 2 of 32")));
}

#[test]
fn overflow_on_every_sample_names_the_node() {
    let builder = tower(4);
    let samples = Samples::new(&builder.network, vec![vec![1e6; 128]], None, None);
    let error = circuit(&builder.network, &samples, Relu::Auto).unwrap_err();
    assert!(matches!(&error, RangeError::Overflow { node } if node == "n3"), "{error}");
}

#[test]
fn inputs_of_unknown_scale_shrink_until_the_model_bears_them() {
    let builder = tower(12);
    let samples = Samples::new(&builder.network, Vec::new(), None, None);
    let circuit = circuit(&builder.network, &samples, Relu::Auto).unwrap();
    assert!(circuit.notes[0].contains("standard deviation 0."), "{:?}", circuit.notes);
    assert!(circuit.self_check.tensors[0].iter().all(|x| x.is_finite()));
}

#[test]
fn synthetic_images_are_pixels_under_the_stated_mean_and_deviation() {
    let samples =
        Samples::new(&tower(1).network, Vec::new(), Some(&[0.0, 0.5]), Some(&[1.0 / 255.0, 0.5]));
    for (channel, expected) in [[0.0, 255.0], [-1.0, 1.0]].iter().enumerate() {
        let values =
            samples.inputs().iter().flat_map(|input| &input[channel * 64..][..64]).copied();
        let ends = [values.clone().fold(f32::MAX, f32::min), values.fold(f32::MIN, f32::max)];
        assert!(distance(&ends, expected) < 1e-3, "{ends:?}");
    }
}

#[test]
fn the_self_check_is_not_one_of_the_samples() {
    let mut builder = tower(1);
    let results = builder.network.results.clone();
    let (circuit, inputs) = builder.compile(&results, 1, Relu::Auto);
    let check = &circuit.self_check;
    assert!(distance(&check.input, &inputs[0]) > 1.0);
    assert!(distance(&check.tensors[0], &builder.network.evaluate(&check.input)[0]) < 1e-5);
}
