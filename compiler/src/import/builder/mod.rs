//! Emits the network's nodes.

mod arithmetic;
mod gates;
mod gather;
mod shuffle;
mod stencils;

use std::collections::{HashMap, HashSet};

use hyphen_plans::tail::Output;
use hyphen_plans::tensor::{Broadcast, Shape};
use hyphen_plans::weights::LinearMap;

use super::error::RefusedNode;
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
    /// Placeholders for Erf, which must all become part of a GELU.
    erfs: HashSet<NodeId>,
    /// The placement of the input that would have suited the first window, once there was one.
    wanted_input: Option<Option<Placement>>,
    /// The number of weights emitted.
    pub weights: usize,
}

impl Builder {
    /// Starts a network, and returns its input too.
    pub fn new(name: &str, input: &Placement) -> (Self, Encrypted) {
        let view = input.view().expect("the input is placed by strides");
        let network = Network::new(name.into(), input.shape, view);
        let tensor = Encrypted::new(network.input(), input.clone());
        let builder = Self {
            network,
            input: input.clone(),
            name: name.into(),
            copies: HashMap::new(),
            erfs: HashSet::new(),
            wanted_input: None,
            weights: 0,
        };
        (builder, tensor)
    }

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
    pub fn finish(self, outputs: &[(String, Tail)]) -> Result<Network, Vec<RefusedNode>> {
        let mut old = self.network;
        let mut live: HashSet<_> = outputs.iter().map(|(_, tail)| tail.node).collect();
        for id in old.ids().rev() {
            if live.contains(&id) {
                live.extend(old.operands(id));
            }
        }
        let stray = old.ids().filter(|id| live.contains(id) && self.erfs.contains(id));
        let stray = stray.map(|id| RefusedNode {
            name: old[id].name.clone(),
            operator: "Erf".into(),
            reason: "it is supported only as part of GELU".into(),
        });
        let stray: Vec<_> = stray.collect();
        if !stray.is_empty() {
            return Err(stray);
        }

        let input = &old[old.input()];
        let mut network = Network::new(input.name.clone(), input.shape, old.input_view.clone());
        let mut ids = HashMap::from([(old.input(), network.input())]);
        for id in old.ids().skip(1).filter(|id| live.contains(id)) {
            let operands: Vec<_> = old.operands(id).iter().map(|operand| ids[operand]).collect();
            let op = std::mem::replace(&mut old[id].op, Op::Add);
            ids.insert(id, network.push(Node { op, ..old[id].clone() }, &operands));
        }
        for (name, tail) in outputs {
            let result = ids[&tail.node];
            let tensor = network.results.iter().position(|&id| id == result).unwrap_or_else(|| {
                network.results.push(result);
                network.results.len() - 1
            });
            let (name, view, steps) = (name.clone(), tail.view.clone(), tail.steps());
            network.outputs.push(Output { name, tensor, view, steps });
        }
        Ok(network)
    }
}
