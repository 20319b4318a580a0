//! Networks that need no approximation: exact, shallow and in range.

use std::path::Path;

use hyphen_plans::tensor::Shape;

use super::harness::{Builder, circuit, distance, run, squares, worst_error};
use crate::calibrate::{Samples, Span};
use crate::ir::Op;
use crate::options::Relu;

const IMAGE: Shape = Shape::new(3, 6, 6);

#[test]
fn the_demo_resnet_is_nineteen_squares_with_one_level_between_them() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata/resnet20_aespa.onnx");
    let model = crate::import::onnx(&path, None).unwrap();
    let samples =
        Samples::new(&model.network, Vec::new(), model.mean.as_deref(), model.std.as_deref());
    let circuit = circuit(&model.network, &samples, Relu::Auto).unwrap();
    assert_eq!((squares(&circuit.network), circuit.network.depth()), (19, 39));
    assert_eq!(circuit.error_bounds, [0.0]);
    let expected = model.network.evaluate(&model.network.flatten(&circuit.self_check.input));
    assert!(distance(&circuit.self_check.tensors[0], &expected[0]) < 1e-4);
}

#[test]
fn a_polynomial_between_convolutions_takes_its_least_depth() {
    let cases: [(&[f64], u32); 8] = [
        (&[0.3, 2.0], 2),
        (&[0.3, 0.5, -0.2], 3),
        (&[0.3, 0.0, 1e-6], 3),
        (&[0.3, 1.0, 2e-3], 3),
        (&[0.3, 1.0, 1e-6], 4),
        (&[0.3, 1.0, 0.0, 0.5], 4),
        (&[0.0, 0.0, 0.0, 0.0, 0.1], 4),
        (&[0.1, -0.2, 0.3, 0.1, -0.1, 0.02, 0.01, -0.002], 6),
    ];
    for (terms, levels) in cases {
        let (mut builder, x) = Builder::new(IMAGE, 1);
        let x = builder.conv(x, 4, 3);
        let x = builder.polynomial(x, terms);
        let x = builder.conv(x, 4, 3);
        let (circuit, inputs) = builder.compile(&[x], 8, Relu::Auto);
        assert_eq!(circuit.network.depth(), levels, "{terms:?}");
        assert!(worst_error(&builder.network, &circuit, &inputs) < 1e-4, "{terms:?}");
    }
}

#[test]
fn straight_and_dead_channels_may_sit_among_curved_ones_at_either_end() {
    let (mut builder, x) = Builder::new(IMAGE, 2);
    let mixed = Op::Polynomial(vec![vec![1.0, 5.0, 0.0], vec![0.0; 3], vec![0.1, 0.5, -0.3]]);
    let x = builder.elementwise(mixed.clone(), &[x]);
    let x = builder.conv(x, 3, 3);
    let x = builder.elementwise(mixed, &[x]);
    let (circuit, inputs) = builder.compile(&[x], 8, Relu::Auto);
    assert!(worst_error(&builder.network, &circuit, &inputs) < 1e-4);
}

#[test]
fn pre_activation_blocks_spend_no_level_on_their_shifts() {
    let (mut builder, x) = Builder::new(IMAGE, 3);
    let mut x = builder.conv(x, 4, 3);
    for _ in 0..3 {
        let branch = builder.polynomial(x, &[0.1, 0.5, 0.1]);
        let branch = builder.conv(branch, 4, 3);
        x = builder.elementwise(Op::Add, &[x, branch]);
    }
    let (circuit, inputs) = builder.compile(&[x], 8, Relu::Auto);
    assert_eq!((squares(&circuit.network), circuit.network.depth()), (3, 7));
    assert!(worst_error(&builder.network, &circuit, &inputs) < 1e-4);
}

#[test]
fn zero_tensors_and_the_input_itself_can_be_results() {
    let (mut builder, x) = Builder::new(IMAGE, 4);
    let zero = builder.polynomial(x, &[0.0, 0.0]);
    let product = builder.elementwise(Op::Product { gain: 0 }, &[zero, x]);
    let same = builder.polynomial(x, &[0.0, 1.0]);
    let constant = builder.polynomial(zero, &[2.0, 1.0, 1.0]);
    let (circuit, inputs) = builder.compile(&[product, x, same, constant], 3, Relu::Auto);
    assert!(worst_error(&builder.network, &circuit, &inputs) < 1e-6);
    assert!(circuit.result_units.iter().all(|unit| unit.is_normal()));
}

#[test]
fn every_tensor_fills_its_range_whatever_the_weights_scale() {
    let (mut builder, x) = Builder::new(IMAGE, 5);
    let wide = builder.conv(x, 4, 3);
    let wide = builder.polynomial(wide, &[0.0, 1e4]);
    let narrow = builder.conv(x, 4, 1);
    let narrow = builder.polynomial(narrow, &[0.0, 0.0, 1e-3]);
    let product = builder.elementwise(Op::Product { gain: 0 }, &[wide, narrow]);
    let branch = builder.conv(product, 4, 3);
    let sum = builder.elementwise(Op::Add, &[product, branch]);
    let (circuit, inputs) = builder.compile(&[sum, product], 100, Relu::Auto);

    let network = &circuit.network;
    let mut found = vec![(0.0_f32, 0.0_f64); network.node_count()];
    for input in &inputs {
        let slots: Vec<f32> = input.iter().map(|x| x / circuit.input_unit).collect();
        network.evaluate_with(&slots, |id, operands| {
            let tensor = network.apply(id, operands);
            let (span, (peak, powers)) = (Span::of(&tensor), &mut found[id.index()]);
            (*peak, *powers) = (peak.max(span.peak()), powers.max(span.moments[3]));
            tensor
        });
        assert!(distance(&run(&circuit, input)[0], &builder.network.evaluate(input)[0]) < 1e-3);
    }
    assert_eq!(circuit.loads.len(), found.len());
    for ((peak, powers), stated) in found.into_iter().zip(&circuit.loads) {
        assert!((0.1..0.51).contains(&peak), "{peak}");
        assert!((stated.about_zero / powers - 1.0).abs() < 0.1, "{stated:?} {powers}");
    }
}
