//! The graph and its operations.

use hyphen_plans::function::Function;
use hyphen_plans::interface::{Feature, Part};
use hyphen_plans::tail::Output;
use hyphen_plans::tensor::{Broadcast, Shape, View};
use hyphen_plans::weights::{LinearMap, Window};
use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

/// A node, and the tensor that it makes.
pub type NodeId = NodeIndex;

/// A network with one input node. Passes build a new one, so node order is always topological.
#[derive(Clone, Debug)]
pub struct Network {
    /// Each edge runs from an operand to its reader, and holds the operand's position.
    graph: DiGraph<Node, usize>,
    /// The model's input, as a view of the input node's tensor.
    pub input_view: View,
    /// The model's inputs, if it has several. The view then only counts their values.
    pub input_parts: Vec<Part>,
    /// Whether the model declares its input as integers or booleans.
    pub takes_integers: bool,
    /// How the client scales each channel of the input, or empty if it does not.
    pub input_features: Vec<Feature>,
    /// The same for each result, or empty.
    pub result_features: Vec<Vec<Feature>>,
    /// Present if the input node holds the patches of the model's input, and not the input itself.
    pub patches: Option<Patches>,
    /// The tensors that the client decrypts.
    pub results: Vec<NodeId>,
    /// The model's outputs; each names one of `results` by position.
    pub outputs: Vec<Output>,
}

/// The client's part of a first convolution (im2col).
#[derive(Clone, Copy, Debug)]
pub struct Patches {
    /// The shape of the model's input.
    pub image: Shape,
    /// Down the rows and along the columns.
    pub windows: [Window; 2],
}

/// One operation and the shape of its result.
#[derive(Clone, Debug)]
pub struct Node {
    /// The name of the model's node that it comes from.
    pub name: String,
    /// The shape of its result.
    pub shape: Shape,
    /// What it does.
    pub op: Op,
}

/// What a node does. Elementwise operands have the node's own shape.
#[derive(Clone, Debug)]
pub enum Op {
    /// The first node, and no other.
    Input,
    /// A linear map of one operand, plus a bias.
    Linear {
        /// The weights.
        map: LinearMap,
        /// `None` for zero.
        bias: Option<Broadcast>,
    },
    /// The sum of two operands.
    Add,
    /// The product of two operands and `2^gain`. A square reads one operand twice.
    Product {
        /// A change of scale, which costs nothing.
        gain: i8,
    },
    /// A Chebyshev series in one operand, whose values lie in -1..1.
    Chebyshev(Vec<f64>),
    /// For each channel, a polynomial in one operand, constant term first. `fuse` removes it.
    Polynomial(Vec<Vec<f64>>),
    /// An elementwise function that is not a polynomial. `approximate` removes it.
    Activation(Function),
    /// The largest value in each window of rows and columns. `approximate` removes it.
    MaxPool([Window; 2]),
}

impl Op {
    /// The levels that it takes. For one that a later pass replaces, a typical figure.
    pub fn levels(&self) -> u32 {
        /// A series of degree 63.
        const ACTIVATION: u32 = 6;
        match self {
            Self::Input | Self::Add => 0,
            Self::Linear { .. } | Self::Product { .. } | Self::Polynomial(_) => 1,
            Self::Chebyshev(series) => series.len().next_power_of_two().ilog2(),
            Self::Activation(_) => ACTIVATION,
            // One comparison along each axis: a linear map, then an absolute value.
            Self::MaxPool(_) => 2 * (1 + ACTIVATION),
        }
    }
}

impl Network {
    /// A network that holds only its input.
    pub fn new(name: String, shape: Shape, input_view: View) -> Self {
        let mut graph = DiGraph::new();
        graph.add_node(Node { name, shape, op: Op::Input });
        Self {
            graph,
            input_view,
            input_parts: Vec::new(),
            takes_integers: false,
            input_features: Vec::new(),
            result_features: Vec::new(),
            patches: None,
            results: Vec::new(),
            outputs: Vec::new(),
        }
    }

    /// A network with this one's input and outputs, and as yet no other node and no results.
    pub fn emptied(&self) -> Self {
        let Node { name, shape, .. } = self[self.input()].clone();
        Self {
            outputs: self.outputs.clone(),
            input_parts: self.input_parts.clone(),
            takes_integers: self.takes_integers,
            input_features: self.input_features.clone(),
            result_features: self.result_features.clone(),
            ..Self::new(name, shape, self.input_view.clone())
        }
    }

    /// A new network, in which `emit` writes what stands for each node but the input.
    /// It is given the new network, the old node and the new nodes of its operands.
    pub fn rebuilt(&self, mut emit: impl FnMut(&mut Self, NodeId, &[NodeId]) -> NodeId) -> Self {
        let mut network = self.emptied();
        let mut ids = vec![network.input()];
        for id in self.ids().skip(1) {
            let operands: Vec<_> = self.operands(id).iter().map(|old| ids[old.index()]).collect();
            ids.push(emit(&mut network, id, &operands));
        }
        network.results = self.results.iter().map(|old| ids[old.index()]).collect();
        network
    }

    /// The same network without the nodes that lead to no result.
    pub fn pruned(mut self) -> Self {
        let mut is_live = vec![false; self.node_count()];
        self.results.iter().for_each(|id| is_live[id.index()] = true);
        for id in self.ids().rev() {
            if is_live[id.index()] {
                self.operands(id).iter().for_each(|operand| is_live[operand.index()] = true);
            }
        }
        let mut network = self.emptied();
        let mut ids = vec![network.input(); self.node_count()];
        for id in self.ids().skip(1).filter(|id| is_live[id.index()]) {
            let operands: Vec<_> = self.operands(id).iter().map(|old| ids[old.index()]).collect();
            let op = std::mem::replace(&mut self[id].op, Op::Add);
            ids[id.index()] = network.push(Node { op, ..self[id].clone() }, &operands);
        }
        network.results = self.results.iter().map(|old| ids[old.index()]).collect();
        network
    }

    /// How the client restores each channel of a result, or empty if it does not.
    pub fn result_features(&self, result: usize) -> &[Feature] {
        self.result_features.get(result).map_or(&[], Vec::as_slice)
    }

    /// The flat index in the input node of each value of a sample.
    pub fn input_indices(&self) -> impl Iterator<Item = usize> + '_ {
        Part::indices(&self.input_parts, &self.input_view)
    }

    /// The input node.
    pub fn input(&self) -> NodeId {
        NodeId::new(0)
    }

    /// Appends a node.
    pub fn push(&mut self, node: Node, operands: &[NodeId]) -> NodeId {
        let id = self.graph.add_node(node);
        for (position, &operand) in operands.iter().enumerate() {
            self.graph.add_edge(operand, id, position);
        }
        id
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.graph.node_count()
    }

    /// The levels on the longest path.
    pub fn depth(&self) -> u32 {
        self.depths().into_iter().max().unwrap_or(0)
    }

    /// For each node, the levels on the longest path to it, its own included.
    pub(crate) fn depths(&self) -> Vec<u32> {
        let mut depths: Vec<u32> = Vec::new();
        for id in self.ids() {
            let deepest = self.operands(id).iter().map(|operand| depths[operand.index()]).max();
            depths.push(deepest.unwrap_or(0) + self[id].op.levels());
        }
        depths
    }

    /// Every node, operands before their readers.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        self.graph.node_indices()
    }

    /// A node's operands, in order.
    pub fn operands(&self, id: NodeId) -> Vec<NodeId> {
        let mut edges: Vec<_> = self.graph.edges_directed(id, Direction::Incoming).collect();
        edges.sort_by_key(|edge| *edge.weight());
        edges.iter().map(|edge| edge.source()).collect()
    }

    /// Whether the HyPHEN paper would count a node's rotations. It leaves out pooling, dense
    /// layers, and a first layer done by im2col.
    pub fn is_convolution(&self, id: NodeId) -> bool {
        let Op::Linear { map: LinearMap::Convolution(map), .. } = &self[id].op else {
            return false;
        };
        let reads_patches = self.patches.is_some() && self.operands(id) == [self.input()];
        !map.pooled && self[id].shape.plane() > 1 && !reads_patches
    }

    /// The nodes that read this one, each once, in order.
    pub fn readers(&self, id: NodeId) -> Vec<NodeId> {
        let mut readers: Vec<_> = self.graph.neighbors(id).collect();
        readers.sort();
        readers.dedup();
        readers
    }
}

impl std::ops::Index<NodeId> for Network {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.graph[id]
    }
}

impl std::ops::IndexMut<NodeId> for Network {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.graph[id]
    }
}
