//! A network that can be rewritten in place.

use crate::algebra::Affine;
use crate::ir::{Network, Node, NodeId, Op};

/// Stands for the client among the readers of a result.
pub const CLIENT: usize = usize::MAX;

/// What a vertex computes.
pub enum Computation {
    /// A linear node, or a polynomial of degree 1 at most.
    Linear(Affine),
    /// Any other node.
    Other(Node),
}

/// A node, with its edges in both directions.
pub struct Vertex {
    pub name: String,
    /// `None` once nothing reads the vertex.
    pub computation: Option<Computation>,
    pub operands: Vec<usize>,
    /// One entry for each edge.
    pub readers: Vec<usize>,
    /// The levels on the longest path from the input, as of the last [`RewriteGraph::measure`].
    pub depth: u32,
}

/// The vertices are in no order, and the input is the first.
pub struct RewriteGraph {
    vertices: Vec<Vertex>,
    results: Vec<usize>,
}

impl RewriteGraph {
    /// Copies what leads to a result.
    pub fn new(network: &Network) -> Self {
        let results = network.results.iter().map(|id| id.index()).collect();
        let mut graph = Self { vertices: Vec::new(), results };
        for id in network.ids() {
            let node = &network[id];
            let computation = match &node.op {
                Op::Linear { map, bias } => {
                    let from = network.operand_shape(id);
                    Computation::Linear(Affine::new(map.clone(), bias.clone(), from, node.shape))
                }
                Op::Polynomial(all)
                    if all.iter().flat_map(|c| c.iter().skip(2)).all(|&c| c == 0.0) =>
                {
                    let term = |terms: &[f64], power| terms.get(power).copied().unwrap_or(0.0);
                    let pairs = all.iter().cycle().map(|terms| (term(terms, 1), term(terms, 0)));
                    Computation::Linear(Affine::per_channel(node.shape, pairs))
                }
                _ => Computation::Other(node.clone()),
            };
            graph.push(
                &node.name,
                computation,
                network.operands(id).iter().map(|id| id.index()).collect(),
            );
        }
        for result in &network.results {
            graph.vertices[result.index()].readers.push(CLIENT);
        }
        network.ids().for_each(|id| graph.release(id.index()));
        graph
    }

    /// The network, with the interface of `original`.
    pub fn finish(mut self, original: &Network) -> Network {
        let mut network = original.emptied();
        let mut ids = vec![network.input(); self.vertices.len()];
        for at in self.order().into_iter().filter(|&at| at != 0) {
            let vertex = &mut self.vertices[at];
            let node = match vertex
                .computation
                .take()
                .expect("a vertex that leads to a result is alive")
            {
                Computation::Linear(affine) => affine.into_node(&vertex.name),
                Computation::Other(node) => node,
            };
            let operands: Vec<NodeId> =
                vertex.operands.iter().map(|&operand| ids[operand]).collect();
            ids[at] = network.push(node, &operands);
        }
        network.results = self.results.iter().map(|&result| ids[result]).collect();
        network
    }

    /// The living vertices, operands first. A shortcut comes just before its reader, so that
    /// its tensor is short-lived.
    pub fn order(&self) -> Vec<usize> {
        let mut seen = vec![false; self.vertices.len()];
        let mut order = Vec::new();
        let mut stack: Vec<_> = self.results.iter().rev().map(|&at| (at, false)).collect();
        while let Some((at, is_ready)) = stack.pop() {
            if is_ready {
                order.push(at);
            } else if !std::mem::replace(&mut seen[at], true) {
                let mut operands = self[at].operands.clone();
                operands.sort_by_key(|&operand| self[operand].depth);
                stack.push((at, true));
                stack.extend(operands.into_iter().map(|operand| (operand, false)));
            }
        }
        order
    }

    /// Adds a vertex that nothing reads yet.
    pub fn push(&mut self, name: &str, computation: Computation, operands: Vec<usize>) -> usize {
        let at = self.vertices.len();
        operands.iter().for_each(|&operand| self.vertices[operand].readers.push(at));
        let (name, readers) = (name.to_owned(), Vec::new());
        self.vertices.push(Vertex {
            name,
            computation: Some(computation),
            operands,
            readers,
            depth: 0,
        });
        self.measure(at);
        at
    }

    /// Makes the readers of `old` read `new`, which must not depend on it.
    pub fn replace(&mut self, old: usize, new: usize) {
        for reader in std::mem::take(&mut self.vertices[old].readers) {
            let edges = match reader {
                CLIENT => &mut self.results,
                _ => &mut self.vertices[reader].operands,
            };
            edges.iter_mut().filter(|edge| **edge == old).for_each(|edge| *edge = new);
            self.vertices[new].readers.push(reader);
        }
        self.release(old);
    }

    /// Updates a vertex's depth from its operands'.
    pub fn measure(&mut self, at: usize) {
        let deepest = self[at].operands.iter().map(|&operand| self[operand].depth).max();
        self.vertices[at].depth = deepest.unwrap_or(0) + self.op(at).map_or(1, Op::levels);
    }

    /// The map of a linear vertex.
    pub fn affine(&self, at: usize) -> Option<&Affine> {
        match self.vertices.get(at)?.computation.as_ref()? {
            Computation::Linear(affine) => Some(affine),
            Computation::Other(_) => None,
        }
    }

    /// The operation of any other vertex.
    pub fn op(&self, at: usize) -> Option<&Op> {
        self.node(at).map(|node| &node.op)
    }

    /// The node of a vertex that is not linear.
    pub fn node(&self, at: usize) -> Option<&Node> {
        match self.vertices.get(at)?.computation.as_ref()? {
            Computation::Linear(_) => None,
            Computation::Other(node) => Some(node),
        }
    }

    fn release(&mut self, at: usize) {
        let mut stack = vec![at];
        while let Some(at) = stack.pop() {
            if at != 0 && self[at].readers.is_empty() {
                self.vertices[at].computation = None;
                for operand in std::mem::take(&mut self.vertices[at].operands) {
                    self.vertices[operand].readers.retain(|&reader| reader != at);
                    stack.push(operand);
                }
            }
        }
    }
}

impl std::ops::Index<usize> for RewriteGraph {
    type Output = Vertex;

    fn index(&self, at: usize) -> &Vertex {
        &self.vertices[at]
    }
}
