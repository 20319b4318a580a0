//! Which nodes the outputs need, and in what order.

use std::collections::{HashMap, HashSet};

use tract_onnx::pb::{GraphProto, NodeProto};

use crate::import::error::Cause;

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Open,
    Done,
}

/// The node's name, or that of its output if it has none.
pub fn node_name(node: &NodeProto) -> &str {
    std::iter::once(&node.name).chain(&node.output).find(|name| !name.is_empty()).map_or("", |n| n)
}

/// The nodes that lead to an output, operands first, in the file's order if that is valid.
pub fn live_nodes(graph: &GraphProto) -> Result<Vec<NodeProto>, Cause> {
    if graph.output.is_empty() {
        return Err(Cause::Graph("it has no outputs".into()));
    }
    if !graph.sparse_initializer.is_empty() {
        return Err(Cause::Graph("it has sparse weights; export them dense".into()));
    }
    let stored = graph.initializer.iter().map(|tensor| &*tensor.name);
    let given: HashSet<&str> = graph.input.iter().map(|port| &*port.name).chain(stored).collect();
    let mut makers = HashMap::new();
    for (index, node) in graph.node.iter().enumerate() {
        for name in node.output.iter().filter(|name| !name.is_empty()) {
            if makers.insert(&**name, index).is_some() || given.contains(&**name) {
                return Err(Cause::Graph(format!("the tensor {name:?} is defined twice")));
            }
        }
    }
    let maker = |name: &str| match makers.get(name) {
        None if !given.contains(name) => {
            Err(Cause::Graph(format!("nothing defines the tensor {name:?}")))
        }
        found => Ok(found.copied()),
    };

    // Depth first with a stack of our own, since a chain of nodes can be very long.
    let mut stack = Vec::new();
    for output in graph.output.iter().rev() {
        stack.extend(maker(&output.name)?.map(|index| (index, Visit::Open)));
    }
    let mut visits = vec![None; graph.node.len()];
    let (mut order, mut sorted) = (Vec::new(), true);
    while let Some((index, step)) = stack.pop() {
        let node = &graph.node[index];
        match (step, visits[index]) {
            (Visit::Done, _) => order.push(index),
            (_, Some(Visit::Done)) => continue,
            (_, Some(Visit::Open)) => {
                let name = node_name(node);
                return Err(Cause::Graph(format!("the node {name:?} is part of a cycle")));
            }
            (_, None) => {
                stack.push((index, Visit::Done));
                for name in node.input.iter().rev().filter(|name| !name.is_empty()) {
                    if let Some(operand) = maker(name)? {
                        sorted &= operand < index;
                        stack.push((operand, Visit::Open));
                    }
                }
            }
        }
        visits[index] = Some(step);
    }
    if sorted {
        order.sort_unstable();
    }
    Ok(order.into_iter().map(|index| graph.node[index].clone()).collect())
}
