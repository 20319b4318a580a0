//! A polynomial in place of an activation.

use std::collections::BTreeMap;

use hyphen_plans::tensor::Shape;

use crate::ir::{Network, Node, NodeId, Op};

/// The approximation of each activation.
pub type Decisions<'a> = BTreeMap<NodeId, &'a Approximation>;

/// One polynomial, and its errors.
#[derive(Clone, Debug)]
pub struct Approximation {
    /// Applied in turn: a quadratic, or a series between two affine maps.
    pub ops: Vec<Op>,
    /// Its degree.
    pub degree: usize,
    /// The mean squared error on the samples.
    pub mean_square: f64,
    /// For each channel, the largest error anywhere in its interval.
    pub worst: Vec<f64>,
}

impl Approximation {
    /// The levels that it takes once its affine maps are folded.
    pub fn levels(&self) -> u32 {
        if self.degree == 2 { 1 } else { (self.degree + 1).ilog2() }
    }

    /// Appends its nodes, named and shaped `like` the activation.
    fn write(&self, network: &mut Network, like: &Node, operand: NodeId) -> NodeId {
        self.ops.iter().fold(operand, |operand, op| {
            network.push(
                Node { name: like.name.clone(), shape: like.shape, op: op.clone() },
                &[operand],
            )
        })
    }
}

/// Runs an approximation's [`ops`](Approximation::ops) on a flat tensor.
pub fn apply(ops: &[Op], shape: Shape, operand: &[f32]) -> Vec<f32> {
    ops.iter().fold(operand.to_vec(), |x, op| op.apply(shape, shape, &[&x]))
}

/// The network with these activations replaced.
pub fn substitute(network: &Network, decisions: &Decisions) -> Network {
    network.rebuilt(|built, id, operands| match decisions.get(&id) {
        Some(approximation) => approximation.write(built, &network[id], operands[0]),
        None => built.push(network[id].clone(), operands),
    })
}
