//! Graphs that cannot run, and what their errors say.

use hyphen_compiler::import::{self, Cause};
use rand::Rng;

use crate::graph::{Graph, X, int, ints, port, run};
use crate::random::{Generator, seeds};

#[track_caller]
pub fn assert_says(message: &str, words: &str) {
    assert!(message.contains(words), "{message:?} does not say {words:?}");
}

#[test]
fn one_error_names_each_unsupported_operator_once() {
    let mut graph = Graph::new(&[1, 4]);
    let x = (0..5).fold(X.to_owned(), |x, _| graph.node("LSTM", &[&x]));
    let x = graph.node("Relu", &[&x]);
    let scores = graph.node("MatMul", &[X, X]);
    graph.node("Einsum", &[&x, &scores]);
    graph.last().name = "mix\x1b[2J".into();
    let expected = ".onnx has 7 nodes that cannot run encrypted
  LSTM (5 nodes: LSTM_0, LSTM_1, LSTM_2, ...)
  MatMul: one of its two matrices must be constant (1 node: MatMul_6)
  Einsum (1 node: mix\\u{1b}[2J)
help: `hyphenc --help` lists the supported operators";
    assert_says(&graph.refusal(), expected);
}

type Case = (&'static str, fn(&mut Graph) -> String);

#[test]
fn each_refusal_gives_its_reason() {
    let cases: [Case; 17] = [
        ("the attribute leak is not supported", |graph| {
            graph.with("Relu", &[X], &[int("leak", 1)])
        }),
        ("Floor: it runs only on the client", |graph| {
            let x = graph.node("Floor", &[X]);
            graph.weighted("MatMul", &x, &[4, 2])
        }),
        ("ReduceProd (1 node", |graph| graph.node("ReduceProd", &[X])),
        ("either scales or sizes", |graph| graph.node("Resize", &[X])),
        ("must be one number", |graph| {
            let x = graph.weighted("Pow", X, &[4]);
            graph.weighted("MatMul", &x, &[4, 2])
        }),
        ("divides by zero", |graph| graph.by("Div", X, 0.0)),
        ("must be constant", |graph| graph.node("MatMul", &[X, X])),
        ("only to a float type", |graph| {
            let x = graph.with("Cast", &[X], &[int("to", 7)]);
            graph.weighted("MatMul", &x, &[4, 2])
        }),
        ("do not fit its input", |graph| graph.weighted("Conv", X, &[2, 3, 1, 1])),
        ("NaN", |graph| {
            let weights = graph.constant(&[1, 2, 1, 1], &[1.0, f32::NAN]);
            graph.node("Conv", &[X, &weights])
        }),
        ("training mode", |graph| {
            graph.with("BatchNormalization", &[X], &[int("training_mode", 1)])
        }),
        ("output 2 is not supported", |graph| {
            let x = graph.with("MaxPool", &[X], &[ints("kernel_shape", &[2, 2])]);
            graph.last().output.insert(0, "values".into());
            graph.output(&x);
            x
        }),
        ("above the limit", |graph| graph.listed("Tile", X, &[&[1, 1, 1 << 40, 1 << 40]])),
        ("above the limit", |graph| {
            let shape = graph.integers(&[1 << 20, 1 << 20]);
            let huge = graph.node("ConstantOfShape", &[&shape]);
            graph.node("Add", &[X, &huge])
        }),
        ("export the float model", |graph| graph.by("QuantizeLinear", X, 0.1)),
        ("part of a cycle", |graph| {
            let x = graph.node("Add", &[X, "Relu_1"]);
            graph.node("Relu", &[&x])
        }),
        ("nothing defines the tensor \"ghost\"", |graph| graph.node("Add", &[X, "ghost"])),
    ];
    for (words, build) in cases {
        let mut graph = Graph::new(&[1, 2, 4, 4]);
        build(&mut graph);
        assert_says(&graph.refusal(), words);
    }
}

#[test]
fn a_clients_step_on_a_constant_with_a_stray_input_is_refused() {
    for operator in ["ArgMax", "Floor", "Not", "Sigmoid", "Softmax"] {
        let mut graph = Graph::new(&[1, 2]);
        let constant = graph.constant(&[1, 2], &[1.0, 0.0]);
        graph.node(operator, &[&constant, X]);
        assert_says(&graph.refusal(), &format!("(1 node: {operator}_0)"));
    }
}

#[test]
fn dynamic_dimensions_need_a_shape() {
    let mut graph = Graph::new(&[0, 3, 0, 0]);
    graph.node("Relu", &[X]);
    let file = graph.save();
    let refusal = |shape: &[usize]| import::onnx(file.path(), Some(shape)).unwrap_err().to_string();
    assert_says(&graph.refusal(), "dynamic shape ?,3,?,?\nhelp: give its dimensions");
    assert_says(&refusal(&[1, 4, 8, 8]), "has shape ?,3,?,?, but `--shape` says 1,4,8,8");
    assert_says(&refusal(&[1, 3, 1 << 30, 1 << 30]), "above the limit");
    assert_says(&refusal(&[1, 3, 0, 8]), "is empty");
    let model = import::onnx(file.path(), Some(&[1, 3, 8, 9])).unwrap();
    assert_eq!(model.network.input_view.dims, [1, 3, 8, 9]);
}

#[test]
fn a_long_chain_imports_and_a_longer_one_is_refused() {
    let mut graph = Graph::new(&[1, 2]);
    let x = (0..100_000).fold(X.to_owned(), |x, _| graph.node("Neg", &[&x]));
    graph.proto.node.reverse();
    graph.output(&x);
    assert_eq!(run(&graph.import().unwrap().network, &[1.0, 2.0]), [[1.0, 2.0]]);
    graph.node("Neg", &[&x]);
    assert!(matches!(graph.import().unwrap_err().cause, Cause::TooManyNodes(100_001)));
}

/// Whatever is accepted must also run.
#[test]
fn damaged_graphs_never_panic() {
    const NUMBERS: [i64; 10] = [0, 1, 2, 3, 7, -1, -2, 1 << 40, i64::MAX, i64::MIN];
    let mut refused = 0;
    for seed in seeds(4000) {
        let mut graph = Generator::generate(seed, false);
        let Graph { proto, rng, opset, .. } = &mut graph;
        let node = rng.random_range(0..proto.node.len());
        let (node, number) = (&mut proto.node[node], NUMBERS[rng.random_range(0..NUMBERS.len())]);
        match rng.random_range(0..8) {
            0 => drop(node.input.pop()),
            1 => node.input.reverse(),
            2 => {
                let operators = import::supported_operators();
                node.op_type = operators[rng.random_range(0..operators.len())].into();
                node.attribute.clear();
                *opset = rng.random_range(6..=24);
            }
            3 => proto.input[0] = port(X, &[2, 3, 1, 2, 2][..rng.random_range(0..=5)]),
            4 => proto.initializer.iter_mut().for_each(|tensor| {
                *tensor = tract_onnx::pb::TensorProto {
                    dims: vec![0; tensor.dims.len()],
                    ..tensor.clone()
                }
            }),
            _ => {
                let attributes = node.attribute.iter_mut();
                let attributes = attributes.flat_map(|a| a.ints.iter_mut().chain([&mut a.i]));
                let lists = proto.initializer.iter_mut().flat_map(|tensor| &mut tensor.int64_data);
                attributes.chain(lists).filter(|_| rng.random_bool(0.3)).for_each(|n| *n = number);
            }
        }
        match graph.import() {
            Ok(model) => drop(run(&model.network, &vec![0.5; model.network.input_view.volume()])),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 500, "only {refused} graphs were damaged enough to be refused");
}
