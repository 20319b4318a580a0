//! Exporters' spellings that would otherwise need a comparison, which the server cannot make.

use std::collections::HashMap;

use tract_onnx::pb::{GraphProto, NodeProto, TensorProto};

/// From here up, Softplus is its operand in single precision.
const STRAIGHT: f64 = 16.0;

/// PyTorch writes Softplus as `Where(x b > 20, x, Softplus(x b) / b)`, which is its last operand.
pub fn drop_softplus_guards(graph: &mut GraphProto, number: impl Fn(&TensorProto) -> Option<f64>) {
    let made = graph.node.iter().filter_map(|node| Some((&**node.output.first()?, node)));
    let makers: HashMap<&str, &NodeProto> = made.collect();
    let stored: HashMap<&str, _> = graph.initializer.iter().map(|it| (&*it.name, it)).collect();
    let operands = |name: &str, operator: &str| {
        makers.get(name).filter(|node| node.op_type == operator).map(|node| &node.input[..])
    };
    let constant = |name: &str| {
        let name = operands(name, "CastLike").and_then(<[_]>::first).map_or(name, String::as_str);
        let literal = || makers.get(name)?.attribute.first()?.t.as_ref();
        number(stored.get(name).copied().or_else(literal)?)
    };
    let is_guard = |node: &NodeProto| {
        let ("Where", [test, x, curve]) = (&*node.op_type, &node.input[..]) else { return None };
        let [scaled, threshold] = operands(test, "Greater")? else { return None };
        let (curve, factor) = match operands(curve, "Div") {
            Some([curve, factor]) => (curve, constant(factor)?),
            _ => (curve, 1.0),
        };
        let is_scaled = match operands(scaled, "Mul") {
            _ if scaled == x => factor == 1.0,
            Some([a, b]) => a == x && constant(b)? == factor,
            _ => false,
        };
        Some(
            is_scaled
                && operands(curve, "Softplus")?.first()? == scaled
                && constant(threshold)? >= STRAIGHT,
        )
    };
    let guards: Vec<_> = graph.node.iter().map(|node| is_guard(node) == Some(true)).collect();
    for (node, _) in graph.node.iter_mut().zip(guards).filter(|(_, is_guard)| *is_guard) {
        node.op_type = "Identity".into();
        node.input.drain(..2);
    }
}
