//! The steps that are left to the client.

use hyphen_compiler::ir::Op;
use hyphen_plans::tail::{Axis, Binary, Output, Step, Term};
use hyphen_plans::tensor::View;
use tract_onnx::pb::TensorProto;
use tract_onnx::pb::tensor_proto::DataType;

use crate::graph::{Graph, X, int, ints, run};

#[test]
fn scikit_learns_binary_classifier_ends_on_the_client() {
    let mut graph = Graph::new(&[1, 4]);
    let logit = graph.weighted("MatMul", X, &[4, 1]);
    let (yes, one) = (graph.node("Sigmoid", &[&logit]), graph.constant(&[], &[1.0]));
    let no = graph.node("Sub", &[&one, &yes]);
    let both = graph.with("Concat", &[&no, &yes], &[int("axis", 1)]);
    let (best, classes) =
        (graph.with("ArgMax", &[&both], &[int("axis", 1)]), graph.integers(&[7, 9]));
    let label = graph.node("ArrayFeatureExtractor", &[&classes, &best]);
    let label = graph.listed("Reshape", &label, &[&[-1]]);
    let label = graph.with("Cast", &[&label], &[int("to", 7)]);
    let scores = graph.with("ZipMap", &[&both], &[ints("classlabels_int64s", &[7, 9])]);
    graph.output(&label);
    graph.output(&scores);

    let network = graph.checked();
    assert_eq!((network.node_count(), network.results.len()), (2, 1));
    assert_eq!(network.outputs.iter().map(Output::is_scores).collect::<Vec<_>>(), [false, true]);
    assert_eq!(network.outputs[1].describe().unwrap(), "Sigmoid, selection, ZipMap");
    assert_eq!(graph.import().unwrap().labels, ["7", "9"]);
}

#[test]
fn named_classes_become_labels() {
    let mut graph = Graph::new(&[1, 2]);
    let names = TensorProto { string_data: vec!["cat".into(), "dog".into()], ..Default::default() };
    let names = graph.store(&[2], DataType::String, names);
    let best = graph.with("ArgMax", &[X], &[int("axis", 1)]);
    graph.node("ArrayFeatureExtractor", &[&names, &best]);
    let model = graph.import().unwrap();
    assert_eq!(model.labels, ["cat", "dog"]);
    assert_eq!(run(&model.network, &[0.2, 0.3]), [[1.0]]);
}

#[test]
fn a_sigmoid_is_encrypted_only_for_readers_that_need_it() {
    let mut graph = Graph::new(&[1, 4]);
    let gate = graph.node("Sigmoid", &[X]);
    let dense = graph.weighted("MatMul", &gate, &[4, 3]);
    graph.output(&gate);
    graph.output(&dense);
    let network = graph.checked();
    let described: Vec<_> = network.outputs.iter().map(Output::describe).collect();
    assert_eq!(described, [Some("Sigmoid".into()), None]);
}

/// The client's steps for the first output, and the number of tensors that it decrypts.
fn ending(graph: &mut Graph) -> (Option<String>, usize) {
    let network = graph.checked();
    (network.outputs[0].describe(), network.results.len())
}

#[test]
fn a_detector_decodes_its_boxes_on_the_client() {
    let mut graph = Graph::new(&[1, 6, 4]);
    let [shifts, scores] = [4, 3].map(|width| graph.weighted("MatMul", X, &[4, width]));
    let half =
        |graph: &mut Graph, at: i64| graph.listed("Slice", &shifts, &[&[at], &[at + 2], &[2]]);
    let (centres, sizes) = (half(&mut graph, 0), half(&mut graph, 2));
    let sizes = graph.node("Exp", &[&sizes]);
    let sizes = graph.weighted("Mul", &sizes, &[6, 2]);
    let corners = graph.node("Sub", &[&centres, &sizes]);
    let scores = graph.node("Sigmoid", &[&scores]);
    graph.with("Concat", &[&corners, &sizes, &scores], &[int("axis", 2)]);
    let network = graph.checked();
    assert!(network.ids().all(|id| !matches!(network[id].op, Op::Activation(_))));
}

#[test]
fn learnt_weights_and_hidden_layers_stay_on_the_server() {
    let start = || {
        let mut graph = Graph::new(&[1, 4]);
        let hidden = graph.weighted("MatMul", X, &[4, 4]);
        let active = graph.node("Relu", &[&hidden]);
        (graph, hidden, active)
    };
    assert_eq!(ending(&mut start().0), (Some("ReLU".into()), 1));

    let (mut scaled, _, active) = start();
    scaled.weighted("Mul", &active, &[4]);
    assert_eq!(ending(&mut scaled), (None, 1));

    let (mut pooled, _, active) = start();
    pooled.listed("ReduceMean", &active, &[&[1]]);
    assert_eq!(ending(&mut pooled), (None, 1));

    let (mut gated, hidden, _) = start();
    let gate = gated.weighted("MatMul", &hidden, &[4, 4]);
    let gate = gated.node("Sigmoid", &[&gate]);
    gated.node("Mul", &[&hidden, &gate]);
    assert_eq!(ending(&mut gated), (None, 1));
}

#[test]
fn a_softmax_that_is_spelled_out_ends_on_the_client() {
    let mut graph = Graph::new(&[1, 4]);
    let scores = graph.weighted("MatMul", X, &[4, 3]);
    let largest = graph.listed("ReduceMax", &scores, &[&[1]]);
    let shifted = graph.node("Sub", &[&scores, &largest]);
    let shares = graph.node("Exp", &[&shifted]);
    let sum = graph.listed("ReduceSum", &shares, &[&[1]]);
    graph.node("Div", &[&shares, &sum]);
    assert_eq!(graph.checked().node_count(), 2);
}

#[test]
fn the_best_of_a_top_k_is_the_main_class() {
    let mut graph = Graph::new(&[1, 4]);
    let values = graph.listed("TopK", X, &[&[2]]);
    graph.last().output.push("classes".into());
    graph.output(&values);
    graph.output("classes");
    let network = graph.checked();
    assert_eq!(run(&network, &[0.0, 3.0, 5.0, 3.0]), [[5.0, 3.0], [2.0, 1.0]]);
    assert_eq!(Output::main(&network.outputs), 1);
}

#[test]
fn softmax_spans_the_trailing_axes_before_opset_13() {
    for (opset, share) in [(11, 1.0 / 8.0), (13, 1.0 / 2.0)] {
        let mut graph = Graph { opset, ..Graph::new(&[1, 2, 4]) };
        graph.with("Softmax", &[X], &[int("axis", 1)]);
        assert_eq!(run(&graph.import().unwrap().network, &[900.0; 8]), [[share; 8]]);
    }
}

#[test]
fn outputs_that_would_panic_are_invalid() {
    let good = Output::new("y".into(), 0, View::contiguous(vec![2, 3]));
    assert_eq!(good.validate(&[6]), Ok(()));
    let views = [
        (vec![2, 3], vec![4, 1]),
        (vec![2, 3], vec![3]),
        (vec![0], vec![1]),
        (vec![1 << 30], vec![0]),
        (vec![usize::MAX, 3], vec![0, 0]),
        (vec![3], vec![usize::MAX]),
    ];
    for (dims, strides) in views {
        assert!(Output { view: View { dims, strides }, ..good.clone() }.validate(&[6]).is_err());
    }
    let axis = |length, stride| Axis { length, stride };
    let past = |index| Step::Pick(vec![Term { index, scale: 1.0, offset: 0.0 }]);
    let steps = [
        vec![Step::Softmax(axis(4, 1))],
        vec![Step::Softmax(axis(0, 1))],
        vec![Step::LogSoftmax(axis(2, 0))],
        vec![Step::ArgMax { axis: axis(usize::MAX, 2), last: false }],
        vec![Step::ArgMax { axis: axis(3, 1), last: false }, past(2)],
        vec![past(6)],
        vec![Step::Sigmoid; 1000],
        vec![Step::Recall(1)],
        vec![past(0), Step::Zip(Binary::Add, 0)],
        vec![Step::Read { tensor: 1, view: good.view.clone() }],
        vec![Step::Rank { axis: axis(3, 1), count: 4 }],
        (0..60).map(Step::Append).collect(),
    ];
    for steps in steps {
        assert!(Output { steps, ..good.clone() }.validate(&[6]).is_err());
    }
}
