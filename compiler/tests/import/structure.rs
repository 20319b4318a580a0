//! What the importer emits. Each network is also checked against tract.

use std::f32::consts::{FRAC_2_PI, SQRT_2};

use hyphen_compiler::ir::{Function, Network, Op};
use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::LinearMap;
use tract_onnx::pb::TensorProto;
use tract_onnx::pb::tensor_proto::DataType;

use crate::graph::{Graph, X, float, int, ints, port, run, text};

const IMAGE: [usize; 4] = [1, 3, 6, 5];

/// The operations after the input.
fn outline(network: &Network) -> Vec<String> {
    let name = |id| match &network[id].op {
        Op::Linear { map: LinearMap::Sparse(_), .. } => "Sparse".into(),
        Op::Linear { map: LinearMap::Stencil(_), .. } => "Stencil".into(),
        Op::Linear { .. } => "Convolution".into(),
        Op::Polynomial(channels) => format!("Degree {}", channels[0].len() - 1),
        Op::Activation(function) => format!("{function:?}"),
        Op::Product { .. } => "Product".into(),
        other => format!("{other:?}"),
    };
    network.ids().skip(1).map(name).collect()
}

/// The same for a graph on an [`IMAGE`], once a learnt layer keeps all of it on the server.
fn encrypted(graph: &mut Graph) -> Vec<String> {
    let x = graph.last().output[0].clone();
    graph.weighted("Conv", &x, &[2, 3, 1, 1]);
    let mut outline = outline(&graph.checked());
    outline.pop();
    outline
}

fn batch_norm(graph: &mut Graph, x: &str) -> String {
    let [scale, bias, mean, variance] = [(); 4].map(|()| graph.random(&[3], 0.5, 1.5));
    graph.node("BatchNormalization", &[x, &scale, &bias, &mean, &variance])
}

#[test]
fn aespa_is_one_polynomial() {
    let mut graph = Graph::new(&IMAGE);
    let square = graph.by("Pow", X, 2.0);
    let centred = graph.by("Sub", &square, 1.0);
    let hermite = graph.by("Div", &centred, SQRT_2);
    let bases = [X, &hermite].map(|basis| batch_norm(&mut graph, basis));
    let sum = graph.node("Add", &[&bases[0], &bases[1]]);
    let last = graph.weighted("Mul", &sum, &[3, 1, 1]);
    graph.node("Flatten", &[&last]);
    let network = graph.checked();
    assert_eq!(outline(&network), ["Degree 2"]);
    assert_eq!(network[network.results[0]].name, last);
}

#[test]
fn a_high_power_becomes_products() {
    let mut graph = Graph::new(&IMAGE);
    graph.by("Pow", X, 16.0);
    assert_eq!(outline(&graph.checked()), ["Degree 8", "Product"]);
}

#[test]
fn channels_last_models_need_no_rearranging() {
    for padded in [false, true] {
        let mut graph = Graph::new(&[1, 6, 5, 3]);
        let mut x = graph.weighted("Sub", X, &[3]);
        if padded {
            x = graph.listed("Pad", &x, &[&[0, 1, 1, 0, 0, 1, 1, 0]]);
        }
        let x = graph.with("Transpose", &[&x], &[ints("perm", &[0, 3, 1, 2])]);
        let x = graph.weighted("Conv", &x, &[4, 3, 3, 3]);
        let x = graph.with("Transpose", &[&x], &[ints("perm", &[0, 2, 3, 1])]);
        let x = graph.node("Flatten", &[&x]);
        graph.weighted("MatMul", &x, &[if padded { 120 } else { 48 }, 7]);
        let network = graph.checked();
        assert_eq!(network[network.input()].shape, Shape::new(3, 6, 5));
        assert_eq!(outline(&network)[0], "Degree 1");
        assert_eq!(outline(&network)[1..], vec!["Convolution"; 2 + usize::from(padded)]);
    }
}

#[test]
fn a_flat_input_is_placed_as_the_image_that_it_becomes() {
    let mut graph = Graph::new(&[1, 90]);
    let x = graph.listed("Reshape", X, &[&[1, 3, 6, 5]]);
    graph.weighted("Conv", &x, &[4, 3, 3, 3]);
    assert_eq!(outline(&graph.checked()), ["Convolution"]);
}

#[test]
fn a_sliced_and_padded_shortcut_is_one_convolution() {
    let mut graph = Graph::new(&IMAGE);
    let x = graph.listed("Slice", X, &[&[0], &[i64::MAX], &[2], &[2]]);
    let x = graph.listed("Slice", &x, &[&[1], &[i64::MAX], &[3], &[2]]);
    graph.listed("Pad", &x, &[&[0, 2, 0, 0, 0, 1, 0, 0]]);
    assert_eq!(outline(&graph.checked()), ["Convolution"]);
}

#[test]
fn a_channel_shuffle_is_a_convolution() {
    let mut graph = Graph::new(&[1, 6, 4, 4]);
    let x = graph.weighted("Conv", X, &[6, 6, 1, 1]);
    let x = graph.listed("Reshape", &x, &[&[1, 2, 3, 4, 4]]);
    let x = graph.with("Transpose", &[&x], &[ints("perm", &[0, 2, 1, 3, 4])]);
    let x = graph.listed("Reshape", &x, &[&[1, 6, 4, 4]]);
    graph.weighted("Conv", &x, &[2, 6, 1, 1]);
    assert_eq!(outline(&graph.checked()), ["Convolution"; 3]);
}

#[test]
fn squeeze_and_excite_and_concat_need_no_sparse_map() {
    let mut graph = Graph::new(&IMAGE);
    let mean = graph.node("GlobalAveragePool", &[X]);
    let x = graph.node("Mul", &[&mean, X]);
    graph.with("Concat", &[&x, X], &[int("axis", 1)]);
    let expected = ["Convolution", "Convolution", "Product", "Convolution", "Convolution", "Add"];
    assert_eq!(outline(&graph.checked()), expected);
}

type Spelling = fn(&mut Graph, &str) -> String;

#[test]
fn moves_between_channels_and_pixels_and_reflections_are_stencils() {
    let moves: [(Spelling, usize); 3] = [
        (|graph, x| graph.with("DepthToSpace", &[x], &[int("blocksize", 2)]), 2),
        (|graph, x| graph.with("SpaceToDepth", &[x], &[int("blocksize", 2)]), 32),
        (
            |graph, x| {
                let pads = graph.integers(&[0, 0, 2, 1, 0, 0, 1, 2]);
                graph.with("Pad", &[x, &pads], &[text("mode", "reflect")])
            },
            8,
        ),
    ];
    for (spell, channels) in moves {
        let mut graph = Graph::new(&[1, 3, 6, 4]);
        let x = graph.weighted("Conv", X, &[8, 3, 1, 1]);
        let x = spell(&mut graph, &x);
        graph.weighted("Conv", &x, &[2, channels, 2, 2]);
        assert_eq!(outline(&graph.checked()), ["Convolution", "Stencil", "Convolution"]);
    }
}

fn clipped(graph: &mut Graph, x: &str, shift: f32) -> String {
    let shifted = graph.by("Add", x, shift);
    let floor = graph.by("Max", &shifted, 0.0);
    let gate = graph.by("Min", &floor, 6.0);
    let product = graph.node("Mul", &[x, &gate]);
    graph.by("Div", &product, 6.0)
}

fn halved(graph: &mut Graph, x: &str, operator: &str, argument: &str) -> String {
    let curve = graph.node(operator, &[argument]);
    let (gate, half) = (graph.by("Add", &curve, 1.0), graph.by("Mul", x, 0.5));
    graph.node("Mul", &[&gate, &half])
}

fn tanh_form(graph: &mut Graph, x: &str, cubic: f32) -> String {
    let cube = graph.by("Pow", x, 3.0);
    let cube = graph.by("Mul", &cube, cubic);
    let sum = graph.node("Add", &[x, &cube]);
    let argument = graph.by("Mul", &sum, FRAC_2_PI.sqrt());
    halved(graph, x, "Tanh", &argument)
}

#[test]
fn spelled_out_activations_become_one_node() {
    let spellings: [(Function, Spelling); 8] = [
        (Function::Mish, |graph, x| {
            let soft = graph.node("Softplus", &[x]);
            let gate = graph.node("Tanh", &[&soft]);
            graph.node("Mul", &[x, &gate])
        }),
        (Function::Softplus, |graph, x| {
            let (is_large, soft) = (graph.by("Greater", x, 20.0), graph.node("Softplus", &[x]));
            graph.node("Where", &[&is_large, x, &soft])
        }),
        (Function::Relu, |graph, x| graph.by("Max", x, 0.0)),
        (Function::Silu, |graph, x| {
            let gate = graph.node("Sigmoid", &[x]);
            graph.node("Mul", &[x, &gate])
        }),
        (Function::HardSwish, |graph, x| {
            let gate = graph.with("HardSigmoid", &[x], &[float("alpha", 1.0 / 6.0)]);
            graph.node("Mul", &[&gate, x])
        }),
        (Function::HardSwish, |graph, x| clipped(graph, x, 3.0)),
        (Function::Gelu, |graph, x| {
            let argument = graph.by("Div", x, SQRT_2);
            halved(graph, x, "Erf", &argument)
        }),
        (Function::GeluTanh, |graph, x| tanh_form(graph, x, 0.044715)),
    ];
    for (function, spell) in spellings {
        let mut graph = Graph::new(&IMAGE);
        spell(&mut graph, X);
        assert_eq!(encrypted(&mut graph), [format!("{function:?}")]);

        let mut graph = Graph::new(&IMAGE);
        let x = batch_norm(&mut graph, X);
        spell(&mut graph, &x);
        assert_eq!(encrypted(&mut graph), ["Degree 1".into(), format!("{function:?}")]);
    }
}

#[test]
fn a_group_norm_as_pytorch_spells_it_sums_its_groups_where_they_lie() {
    let mut graph = Graph::new(&[1, 3, 6, 5]);
    let x = graph.weighted("Conv", X, &[6, 3, 1, 1]);
    let x = graph.listed("Reshape", &x, &[&[0, 2, -1]]);
    let [ones, zeros] = [1.0, 0.0].map(|value| graph.constant(&[2], &[value; 2]));
    let x = graph.node("InstanceNormalization", &[&x, &ones, &zeros]);
    let x = graph.listed("Reshape", &x, &[&[1, 6, 6, 5]]);
    graph.weighted("Conv", &x, &[2, 6, 1, 1]);
    let outline = outline(&graph.checked());
    assert!(!outline.iter().any(|op| op == "Sparse" || op == "Stencil"), "{outline:?}");
}

#[test]
fn dividing_by_a_root_is_one_function() {
    let mut graph = Graph::new(&IMAGE);
    let square = graph.node("Mul", &[X, X]);
    let shifted = graph.by("Add", &square, 0.5);
    let root = graph.node("Sqrt", &[&shifted]);
    graph.node("Div", &[X, &root]);
    assert_eq!(encrypted(&mut graph), ["Degree 2", "Power(-0.5)", "Product"]);
}

#[test]
fn several_inputs_lie_end_to_end_in_a_sample() {
    let mut graph = Graph::new(&[0, 1, 2, 2]);
    graph.proto.input.push(port("extra", &[0, 2]));
    let flat = graph.node("Flatten", &[X]);
    let both = graph.with("Concat", &["extra", &flat], &[int("axis", 1)]);
    let weights = graph.constant(&[6], &[1.0, 10.0, 100.0, 1e3, 1e4, 1e5]);
    graph.node("MatMul", &[&both, &weights]);
    let network = graph.import().unwrap().network;
    assert_eq!(run(&network, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]), [[432_165.0]]);
}

#[test]
fn weights_may_be_stored_as_small_integers() {
    let mut graph = Graph::new(&[1, 2]);
    let bytes = |values: &[i32]| TensorProto { int32_data: values.into(), ..Default::default() };
    let stored = graph.store(&[2, 2], DataType::Int8, bytes(&[-128, 3, 127, 5]));
    let zeros = graph.store(&[2], DataType::Int8, bytes(&[0, 1]));
    let scales = graph.constant(&[2], &[0.5, 10.0]);
    let weights = graph.node("DequantizeLinear", &[&stored, &scales, &zeros]);
    graph.node("MatMul", &[X, &weights]);
    assert_eq!(run(&graph.import().unwrap().network, &[1.0, 2.0]), [[63.0, 100.0]]);
}

#[test]
fn lookalikes_stay_products() {
    let spellings: [Spelling; 2] = [|g, x| clipped(g, x, 2.0), |g, x| tanh_form(g, x, 0.05)];
    for spell in spellings {
        let mut graph = Graph::new(&IMAGE);
        spell(&mut graph, X);
        assert!(encrypted(&mut graph).contains(&"Product".into()));
    }
}

#[test]
fn dead_nodes_are_dropped_even_if_unsupported() {
    let mut graph = Graph::new(&IMAGE);
    graph.node("LSTM", &[X]);
    graph.node("Neg", &[X]);
    assert_eq!(outline(&graph.import().unwrap().network), ["Degree 1"]);
}

#[test]
fn a_fixed_batch_becomes_one() {
    let mut graph = Graph::new(&[4, 3, 6, 5]);
    let x = graph.weighted("Conv", X, &[2, 3, 3, 3]);
    let x = graph.listed("Reshape", &x, &[&[4, 24]]);
    graph.weighted("MatMul", &x, &[24, 5]);
    assert_eq!(graph.checked().input_view.dims, IMAGE);
}

#[test]
fn a_first_axis_that_is_mixed_is_no_batch() {
    let mixers: [Spelling; 5] = [
        |graph, x| graph.listed("ReduceMean", x, &[&[0]]),
        |graph, x| graph.weighted("Add", x, &[4, 1, 1, 1]),
        |graph, x| graph.with("Softmax", &[x], &[int("axis", 0)]),
        |graph, x| graph.listed("Gather", x, &[&[3, 2, 1, 0]]),
        |graph, x| graph.node("Transpose", &[x]),
    ];
    for mix in mixers {
        let mut graph = Graph::new(&[4, 3, 6, 5]);
        let x = graph.weighted("Conv", X, &[2, 3, 3, 3]);
        mix(&mut graph, &x);
        assert_eq!(graph.checked().input_view.dims, [4, 3, 6, 5]);
    }
}

#[test]
fn opset_6_broadcasts_from_an_axis() {
    let mut graph = Graph { opset: 6, ..Graph::new(&[1, 2, 2]) };
    let (offsets, slopes) =
        (graph.constant(&[2], &[10.0, -20.0]), graph.constant(&[2], &[3.0, 0.5]));
    let x = graph.with("Add", &[X, &offsets], &[int("broadcast", 1), int("axis", 1)]);
    graph.node("PRelu", &[&x, &slopes]);
    let network = graph.import().unwrap().network;
    assert_eq!(run(&network, &[1.0, 2.0, 4.0, 6.0]), [[11.0, 12.0, -8.0, -7.0]]);
}

#[test]
fn constant_nodes_are_folded() {
    let mut graph = Graph::new(&IMAGE);
    let [a, b] = [(); 2].map(|()| graph.random(&[5, 5], 0.5, 2.0));
    let (product, root) = (graph.node("MatMul", &[&a, &b]), graph.node("Sqrt", &[&a]));
    let smaller = graph.node("Less", &[&a, &b]);
    let weights = graph.node("Where", &[&smaller, &product, &root]);
    graph.node("MatMul", &[X, &weights]);
    assert_eq!(outline(&graph.checked()), ["Convolution"]);
}
