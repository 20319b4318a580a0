//! The rules for activations that still await their stand-ins.

use super::draft::{Draft, Step};
use crate::fuse::affine::Affine;
use crate::ir::{Function, Node, Op};

/// A rising function commutes with MaxPool, and after it has fewer elements to work on.
pub fn pool_first(draft: &mut Draft, at: usize) -> Option<()> {
    let pool = draft.node(at).filter(|node| matches!(node.op, Op::MaxPool(_)))?.clone();
    let operand = draft[at].operands[0];
    let Op::Activation(function) = draft.op(operand)? else { return None };
    let rises = match function {
        Function::Relu | Function::Clip { .. } | Function::Sigmoid | Function::Tanh => true,
        Function::Leaky(slopes) => slopes.iter().all(|&slope| slope >= 0.0),
        Function::HardSigmoid { alpha, .. } => *alpha >= 0.0,
        Function::Silu | Function::Gelu | Function::GeluTanh | Function::HardSwish => false,
    };
    if !rises || draft[operand].readers.len() > 1 {
        return None;
    }
    let activation = Node { shape: pool.shape, ..draft.node(operand)?.clone() };
    let pooled = draft.push(&pool.name.clone(), Step::Other(pool), draft[operand].operands.clone());
    let activated = draft.push(&activation.name.clone(), Step::Other(activation), vec![pooled]);
    draft.replace(at, activated);
    Some(())
}

/// Older exporters spell SiLU and HardSwish as `x` times a gate of `x`. One series does both.
pub fn merge_gate(draft: &mut Draft, at: usize) -> Option<()> {
    let product = draft.node(at).filter(|node| matches!(node.op, Op::Product { gain: 0 }))?.clone();
    let (x, (function, factor)) = [[0, 1], [1, 0]].into_iter().find_map(|sides| {
        let [x, gate] = sides.map(|side| draft[at].operands[side]);
        Some((x, gated(draft, x, gate)?))
    })?;
    let (name, shape) = (product.name.clone(), product.shape);
    let node = Node { op: Op::Activation(function), ..product };
    let activated = draft.push(&name, Step::Other(node), vec![x]);
    let scale = Affine::per_channel(shape, std::iter::repeat((factor, 0.0)));
    let scaled = draft.push(&name, Step::Linear(scale), vec![activated]);
    draft.replace(at, scaled);
    Some(())
}

/// The function that `x * gate` is a multiple of, and that multiple.
fn gated(draft: &Draft, x: usize, gate: usize) -> Option<(Function, f64)> {
    // A uniform affine step: its operand, factor and offset.
    let peel = |at: usize| match draft.affine(at).and_then(Affine::uniform) {
        Some((factor, offset)) if at != x => (draft[at].operands[0], factor, offset),
        _ => (at, 1.0, 0.0),
    };
    let (gate, factor, offset) = peel(gate);
    let Op::Activation(function) = draft.op(gate)? else { return None };
    let (source, slope, shift) = peel(draft[gate].operands[0]);
    if source != x || offset != 0.0 || slope != 1.0 {
        return None;
    }
    match *function {
        Function::Sigmoid if shift == 0.0 => Some((Function::Silu, factor)),
        Function::Clip { min: 0.0, max: 6.0 } if shift == 3.0 => {
            Some((Function::HardSwish, 6.0 * factor))
        }
        Function::HardSigmoid { alpha, beta: 0.5 }
            if shift == 0.0 && (6.0 * alpha - 1.0).abs() < 1e-6 =>
        {
            Some((Function::HardSwish, factor))
        }
        _ => None,
    }
}
