//! The rules for activations that still await their polynomial approximations.

use super::graph::{Computation, RewriteGraph};
use crate::algebra::Affine;
use crate::ir::{Function, Node, Op};

/// Exporters round HardSwish's slope of 1/6 to single precision.
const SLOPE_TOLERANCE: f32 = 1e-6;

/// A rising function commutes with MaxPool, and after it has fewer elements to work on.
pub fn pool_first(graph: &mut RewriteGraph, at: usize) -> Option<()> {
    let pool = graph.node(at).filter(|node| matches!(node.op, Op::MaxPool(_)))?.clone();
    let operand = graph[at].operands[0];
    let Op::Activation(function) = graph.op(operand)? else { return None };
    if !function.is_monotone() || graph[operand].readers.len() > 1 {
        return None;
    }
    let activation = Node { shape: pool.shape, ..graph.node(operand)?.clone() };
    let pooled =
        graph.push(&pool.name.clone(), Computation::Other(pool), graph[operand].operands.clone());
    let activated =
        graph.push(&activation.name.clone(), Computation::Other(activation), vec![pooled]);
    graph.replace(at, activated);
    Some(())
}

/// SiLU or HardSwish, as `x` times a gate of `x`, takes one series. The importer merges the usual
/// spellings, and this finds a gate that shows only once the maps around it are folded.
pub fn merge_gate(graph: &mut RewriteGraph, at: usize) -> Option<()> {
    let product = graph.node(at).filter(|node| matches!(node.op, Op::Product { gain: 0 }))?.clone();
    let (x, (function, factor)) = [[0, 1], [1, 0]].into_iter().find_map(|sides| {
        let [x, gate] = sides.map(|side| graph[at].operands[side]);
        Some((x, gated(graph, x, gate)?))
    })?;
    let (name, shape) = (product.name.clone(), product.shape);
    let node = Node { op: Op::Activation(function), ..product };
    let activated = graph.push(&name, Computation::Other(node), vec![x]);
    let scale = Affine::per_channel(shape, std::iter::repeat((factor, 0.0)));
    let scaled = graph.push(&name, Computation::Linear(scale), vec![activated]);
    graph.replace(at, scaled);
    Some(())
}

/// The function that `x * gate` is a multiple of, and that multiple.
fn gated(graph: &RewriteGraph, x: usize, gate: usize) -> Option<(Function, f64)> {
    // A uniform affine map: its operand, factor and offset.
    let peel = |at: usize| match graph.affine(at).and_then(Affine::uniform) {
        Some((factor, offset)) if at != x => (graph[at].operands[0], factor, offset),
        _ => (at, 1.0, 0.0),
    };
    let (gate, factor, offset) = peel(gate);
    let Op::Activation(function) = graph.op(gate)? else { return None };
    let (source, slope, shift) = peel(graph[gate].operands[0]);
    if source != x || offset != 0.0 || slope != 1.0 {
        return None;
    }
    match *function {
        Function::Sigmoid if shift == 0.0 => Some((Function::Silu, factor)),
        Function::Clip { min: 0.0, max: 6.0 } if shift == 3.0 => {
            Some((Function::HardSwish, 6.0 * factor))
        }
        Function::HardSigmoid { alpha, beta: 0.5 }
            if shift == 0.0 && (6.0 * alpha - 1.0).abs() < SLOPE_TOLERANCE =>
        {
            Some((Function::HardSwish, factor))
        }
        _ => None,
    }
}
