//! Emits the network's nodes.

mod arithmetic;
mod gates;
mod gather;
mod inputs;
pub mod reduce;
mod shuffle;
mod stencils;

use std::collections::HashMap;

use hyphen_plans::tensor::{Broadcast, Shape};
use hyphen_plans::weights::LinearMap;

use super::outcome::{Outcome, require};
use super::values::{Encrypted, Placement, Tail};
use crate::ir::{Function, Network, Node, NodeId, Op};

/// The network so far. Nodes that turn out to lead nowhere are dropped at the end.
pub struct Builder {
    network: Network,
    input: Placement,
    /// The name of the model's node that is being imported.
    pub name: String,
    /// For each node that only copies elements, its operand and its table.
    copies: HashMap<NodeId, (NodeId, Vec<u32>)>,
    /// The result of each Concat of encrypted tensors, by its axis and its operands' names.
    pub joined: HashMap<(usize, Vec<String>), Encrypted>,
    /// The placement of the input that would have suited the first window, once there was one.
    wanted_input: Option<Option<Placement>>,
    /// The number of weights emitted.
    pub weights: usize,
}

impl Builder {
    pub fn push(&mut self, op: Op, shape: Shape, operands: &[NodeId]) -> NodeId {
        self.network.push(Node { name: self.name.clone(), shape, op }, operands)
    }

    pub fn linear(
        &mut self,
        operand: NodeId,
        shape: Shape,
        map: LinearMap,
        bias: Option<Broadcast>,
    ) -> Outcome<NodeId> {
        let (count, finite) = match &map {
            LinearMap::Convolution(c) => (c.weights.len(), c.weights.iter().all(|w| w.is_finite())),
            LinearMap::Sparse(s) => (s.entries.len(), s.entries.iter().all(|e| e.1.is_finite())),
            LinearMap::Stencil(s) => (s.weights.len(), s.weights.iter().all(|w| w.is_finite())),
            LinearMap::Identity => (0, true),
        };
        let finite = finite && bias.iter().flat_map(|bias| &bias.values).all(|b| b.is_finite());
        require!(finite, "its weights hold NaN or infinity");
        self.weights += count;
        Ok(self.push(Op::Linear { map, bias }, shape, &[operand]))
    }

    /// The node that holds a tensor's values in the tensor's own placement.
    pub fn realise(&mut self, tensor: &Encrypted) -> NodeId {
        if tensor.polynomial.is_identity() {
            return tensor.base;
        }
        let shape = tensor.placement.shape;
        let terms = tensor.polynomial.coefficients(shape.channels);
        let same = |&id: &NodeId| matches!(&self.network[id].op, Op::Polynomial(t) if *t == terms);
        self.network.readers(tensor.base).into_iter().find(same).unwrap_or_else(|| {
            self.weights += terms.len() * terms[0].len();
            let name = tensor.author.as_deref().unwrap_or(&self.name).into();
            self.network.push(Node { name, shape, op: Op::Polynomial(terms) }, &[tensor.base])
        })
    }

    pub fn activation(&mut self, tensor: &Encrypted, function: Function) -> Encrypted {
        let operand = self.realise(tensor);
        let node = self.push(Op::Activation(function), tensor.placement.shape, &[operand]);
        Encrypted::new(node, tensor.placement.clone())
    }

    /// A tail with no steps yet.
    pub fn decrypted(&mut self, tensor: &Encrypted) -> Tail {
        Tail::new(self.realise(tensor), &tensor.placement)
    }

    pub fn take_wanted_input(&mut self) -> Option<Placement> {
        self.wanted_input.take().flatten()
    }

    /// The network of the nodes that these outputs need.
    pub fn finish(self, outputs: &[(String, Tail)]) -> Network {
        let mut network = self.network;
        for (name, tail) in outputs {
            let results = &mut network.results;
            let output = tail.output(name, |node| {
                results.iter().position(|&id| id == node).unwrap_or_else(|| {
                    results.push(node);
                    results.len() - 1
                })
            });
            network.outputs.push(output);
        }
        network.pruned()
    }
}
