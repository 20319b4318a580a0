//! Polynomial approximations keep within what the compiler says of them.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::Window;

use super::harness::{Builder, squares, worst_error};
use crate::ir::{Circuit, Function, NodeId, Op, chebyshev};
use crate::options::Relu;

const IMAGE: Shape = Shape::new(3, 8, 8);

fn series_levels(circuit: &Circuit) -> Vec<u32> {
    let ops = circuit.network.ids().map(|id| &circuit.network[id].op);
    ops.filter(|op| matches!(op, Op::Chebyshev(_))).map(Op::levels).collect()
}

fn has_note(circuit: &Circuit, text: &str) -> bool {
    circuit.notes.iter().any(|note| note.contains(text))
}

/// Three activations, one of them after a residual sum.
fn classifier(function: &Function) -> (Builder, NodeId) {
    let (mut builder, x) = Builder::new(IMAGE, 7);
    let activation = Op::Activation(function.clone());
    let x = builder.conv(x, 6, 3);
    let x = builder.elementwise(activation.clone(), &[x]);
    let branch = builder.conv(x, 6, 3);
    let branch = builder.elementwise(activation.clone(), &[branch]);
    let branch = builder.conv(branch, 6, 3);
    let sum = builder.elementwise(Op::Add, &[x, branch]);
    let x = builder.elementwise(activation, &[sum]);
    let logits = builder.dense(x, 10);
    (builder, logits)
}

#[test]
fn a_series_sums_cosines() {
    for series in [&[0.5, -1.0, 2.0][..], &[0.5, -1.0, 2.0, 0.25], &[3.0]] {
        let points: Vec<f32> = (-100..=100).map(|step| step as f32 / 100.0).collect();
        for (&x, value) in points.iter().zip(chebyshev(series, &points)) {
            let terms =
                series.iter().zip(0..).map(|(c, k)| c * (f64::from(k) * f64::from(x).acos()).cos());
            assert!((f64::from(value) - terms.sum::<f64>()).abs() < 1e-5);
        }
    }
}

#[test]
fn each_function_stays_within_a_bound_that_is_not_idle() {
    let functions = [
        Function::Relu,
        Function::Leaky(vec![0.1]),
        Function::Leaky(vec![0.25, 1.0, -2.0]),
        Function::Clip { min: -0.5, max: 1.0 },
        Function::Clip { min: f32::NEG_INFINITY, max: 0.0 },
        Function::Sigmoid,
        Function::Tanh,
        Function::Silu,
        Function::Gelu,
        Function::GeluTanh,
        Function::HardSigmoid { alpha: 0.4, beta: 0.5 },
        Function::HardSwish,
    ];
    for function in functions {
        for (relu, count, most) in
            [(Relu::Approx, 1, 0.3), (Relu::Auto, 40, 0.1), (Relu::Aespa, 40, 20.0)]
        {
            let (mut builder, x) = Builder::new(IMAGE, 6);
            let result = builder.elementwise(Op::Activation(function.clone()), &[x]);
            let (circuit, _) = builder.compile(&[result], count, relu);
            let unseen = builder.inputs(20);
            let error = f64::from(worst_error(&builder.network, &circuit, &unseen));
            let bound = circuit.error_bounds[0];
            assert!(error <= bound && bound < most, "{function:?} {relu:?}: {error} {bound}");
        }
    }
}

#[test]
fn relus_cost_their_series_and_nothing_more() {
    let (mut builder, logits) = classifier(&Function::Relu);
    let (circuit, _) = builder.compile(&[logits], 200, Relu::Auto);
    assert_eq!(circuit.network.depth(), 4 + series_levels(&circuit).iter().sum::<u32>());
    let unseen = builder.inputs(100);
    assert!(worst_error(&builder.network, &circuit, &unseen) < 0.02);
    assert!(
        has_note(&circuit, "of 40")
            && !has_note(&circuit, "warning")
            && !has_note(&circuit, "synthetic")
    );
}

#[test]
fn squares_in_place_of_relus_come_with_a_warning_and_its_remedy() {
    let (mut builder, logits) = classifier(&Function::Relu);
    let (circuit, _) = builder.compile(&[logits], 200, Relu::Aespa);
    assert_eq!((squares(&circuit.network), circuit.network.depth()), (3, 7));
    assert!(
        circuit
            .notes
            .iter()
            .any(|note| note.starts_with("warning: ") && note.contains("--relu auto"))
    );
}

#[test]
fn auto_takes_a_square_where_one_keeps_the_answers() {
    for (relu, expected) in [(Relu::Auto, 1), (Relu::Approx, 0)] {
        let (mut builder, x) = Builder::new(IMAGE, 8);
        let small = builder.polynomial(x, &[0.0, 0.1]);
        let x = builder.elementwise(Op::Activation(Function::Silu), &[small]);
        let logits = builder.dense(x, 10);
        let (circuit, _) = builder.compile(&[logits], 100, relu);
        assert_eq!(squares(&circuit.network), expected);
    }
}

#[test]
fn synthetic_samples_are_named_as_such() {
    let (mut builder, logits) = classifier(&Function::Tanh);
    let (circuit, _) = builder.compile(&[logits], 0, Relu::Auto);
    assert!(has_note(&circuit, "synthetic samples not fitted on"));
}

#[test]
fn a_spelled_out_gate_is_one_series() {
    let gates = [(0.0, Function::Sigmoid), (3.0, Function::Clip { min: 0.0, max: 6.0 })];
    for (shift, function) in gates {
        let (mut builder, x) = Builder::new(IMAGE, 9);
        let x = builder.conv(x, 4, 3);
        let gate = builder.polynomial(x, &[shift, 1.0]);
        let gate = builder.elementwise(Op::Activation(function), &[gate]);
        let x = builder.elementwise(Op::Product { gain: 0 }, &[gate, x]);
        let logits = builder.dense(x, 10);
        let (circuit, inputs) = builder.compile(&[logits], 100, Relu::Approx);
        assert_eq!(circuit.network.depth(), 2 + series_levels(&circuit)[0]);
        assert!(worst_error(&builder.network, &circuit, &inputs) < 0.1);
    }
}

#[test]
fn relu_moves_after_max_pool() {
    let (mut builder, x) = Builder::new(IMAGE, 10);
    let x = builder.conv(x, 4, 3);
    let x = builder.elementwise(Op::Activation(Function::Relu), &[x]);
    let window = Window { size: 2, stride: 2, ..Window::POINT };
    let x = builder.push(Shape::new(4, 4, 4), Op::MaxPool([window; 2]), &[x]);
    let logits = builder.dense(x, 10);
    let (circuit, inputs) = builder.compile(&[logits], 100, Relu::Auto);
    let network = &circuit.network;
    let series = network.ids().filter(|&id| matches!(network[id].op, Op::Chebyshev(_)));
    assert_eq!(series.map(|id| network[id].shape.plane()).collect::<Vec<_>>(), [32, 16, 16]);
    assert_eq!(network.depth(), 5 + series_levels(&circuit).iter().sum::<u32>());
    assert!(worst_error(&builder.network, &circuit, &inputs) < 0.05);
}

#[test]
fn the_thread_count_changes_nothing() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let (mut builder, logits) = classifier(&Function::Relu);
        format!("{:?}", pool.install(|| builder.compile(&[logits], 0, Relu::Auto).0))
    });
    assert!(one == three);
}
