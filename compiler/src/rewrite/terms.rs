//! A tree of additions as a flat list of terms.

use hyphen_plans::tensor::Shape;

use super::graph::{Computation, RewriteGraph};
use crate::algebra::Affine;
use crate::ir::{Node, Op};

/// A vertex, through a new map or as it is.
pub struct Term {
    pub source: usize,
    pub map: Option<Affine>,
    pub name: String,
}

impl Term {
    /// The vertex itself.
    pub fn plain(source: usize) -> Self {
        Self { source, map: None, name: String::new() }
    }

    /// The levels from the input to this term.
    pub fn depth(&self, graph: &RewriteGraph) -> u32 {
        graph[self.source].depth + u32::from(self.map.is_some())
    }
}

/// The vertices that `root` sums, deepest first, looking through sums that nothing else reads.
/// A vertex that is no sum is its own only leaf.
pub fn leaves(graph: &RewriteGraph, root: usize) -> Vec<usize> {
    let (mut leaves, mut stack) = (Vec::new(), vec![root]);
    while let Some(at) = stack.pop() {
        if matches!(graph.op(at), Some(Op::Add)) && (at == root || graph[at].readers.len() == 1) {
            stack.extend(&graph[at].operands);
        } else {
            leaves.push(at);
        }
    }
    leaves.sort_by_key(|&leaf| std::cmp::Reverse(graph[leaf].depth));
    leaves
}

/// `map` of a leaf: composed with it where that is possible, and otherwise after it.
pub fn through(graph: &RewriteGraph, map: Affine, name: &str, leaf: usize, readers: usize) -> Term {
    match graph.affine(leaf).and_then(|inner| map.after(inner, readers)) {
        Some(composed) => {
            // A layer keeps the name of its convolution, not that of a scale or a pad beside it.
            let is_inner_larger = graph.affine(leaf).is_some_and(|inner| inner.outweighs(&map));
            let name = if is_inner_larger { &graph[leaf].name } else { name };
            Term { source: graph[leaf].operands[0], map: Some(composed), name: name.to_owned() }
        }
        None => Term { source: leaf, map: Some(map), name: name.to_owned() },
    }
}

/// Adds the terms to the graph, and returns their sum.
pub fn sum(graph: &mut RewriteGraph, name: &str, shape: Shape, mut terms: Vec<Term>) -> usize {
    terms.sort_by_key(|term| term.depth(graph));
    let vertex = |term: Term| match term.map {
        Some(map) => graph.push(&term.name, Computation::Linear(map), vec![term.source]),
        None => term.source,
    };
    let vertices: Vec<usize> = terms.into_iter().map(vertex).collect();
    let add = |shallow, deep| {
        let node = Node { name: name.to_owned(), shape, op: Op::Add };
        graph.push(name, Computation::Other(node), vec![deep, shallow])
    };
    vertices.into_iter().reduce(add).expect("a sum has a term")
}
