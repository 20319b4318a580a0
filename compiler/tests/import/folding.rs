//! Nodes that read only constants, against tract's run of the whole model.

use crate::graph::{Graph, X, difference, run};

const SIGNED: [f32; 6] = [-7.0, -2.5, -0.25, 0.5, 3.0, 8.0];
const POSITIVE: [f32; 6] = [0.25, 0.5, 1.0, 2.5, 3.0, 8.0];

/// Adds a folded constant to the input.
fn check(name: &str, constant: impl FnOnce(&mut Graph) -> String) {
    let mut graph = Graph::new(&[1, 2, 3]);
    let constant = constant(&mut graph);
    graph.node("Add", &[X, &constant]);
    let input = graph.values(6, -2.0, 2.0);
    let model = graph.import().unwrap_or_else(|error| panic!("{name}: {error}"));
    let error = difference(&run(&model.network, &input), &graph.expected(&input).unwrap());
    assert!(error < 1e-5, "{name} is off by {error}");
}

#[test]
fn functions_of_one_constant() {
    #[rustfmt::skip]
    let anywhere = [
        "Abs", "Asinh", "Atan", "Ceil", "Cos", "Erf", "Exp", "Floor", "Reciprocal", "ReduceL1",
        "ReduceL2", "ReduceMax", "ReduceMean", "ReduceMin", "ReduceProd", "ReduceSum",
        "ReduceSumSquare", "Relu", "Round", "Sigmoid", "Sign", "Sin", "Softplus", "Softsign", "Tanh",
    ];
    let cases = anywhere.map(|name| (name, SIGNED)).into_iter();
    for (name, values) in cases.chain(["Log", "Sqrt"].map(|name| (name, POSITIVE))) {
        check(name, |graph| {
            let x = graph.constant(&[2, 3], &values);
            graph.node(name, &[&x])
        });
    }
}

#[test]
fn comparisons_and_choices() {
    for comparison in ["Equal", "Greater", "GreaterOrEqual", "Less", "LessOrEqual"] {
        for connective in ["And", "Or", "Xor"] {
            check(comparison, |graph| {
                let [x, y] = [SIGNED, POSITIVE].map(|values| graph.constant(&[2, 3], &values));
                let (first, limit) =
                    (graph.node(comparison, &[&x, &y]), graph.constant(&[], &[0.5]));
                let second = graph.node("Greater", &[&x, &limit]);
                let second = graph.node("Not", &[&second]);
                let chosen = graph.node(connective, &[&first, &second]);
                graph.node("Where", &[&chosen, &x, &y])
            });
        }
    }
}

#[test]
fn clips_remainders_and_products() {
    check("Clip", |graph| {
        let [low, high] = [-1.0, 4.0].map(|limit| graph.constant(&[], &[limit]));
        let x = graph.constant(&[2, 3], &SIGNED);
        graph.node("Clip", &[&x, &low, &high])
    });
    check("Mod", |graph| {
        let (x, y) = (graph.constant(&[2, 3], &SIGNED), graph.constant(&[3], &[3.0, -2.0, 5.0]));
        graph.node("Mod", &[&x, &y])
    });
    check("MatMul", |graph| {
        let (x, y) = (graph.constant(&[2, 2], &SIGNED[..4]), graph.constant(&[2, 3], &POSITIVE));
        graph.node("MatMul", &[&x, &y])
    });
}
