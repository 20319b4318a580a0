//! The rules for linear nodes and sums.

use super::graph::{Computation, RewriteGraph};
use super::terms::{Term, leaves, sum, through};
use crate::algebra::Affine;
use crate::ir::Op;

/// `I x` is `x`.
pub fn drop_identity(graph: &mut RewriteGraph, at: usize) -> Option<()> {
    (graph.affine(at)?.uniform()? == (1.0, 0.0)).then(|| graph.replace(at, graph[at].operands[0]))
}

/// `L (A x + B y)` is `LA x + LB y`, and `L (A x)` is `LA x`.
pub fn absorb(graph: &mut RewriteGraph, at: usize) -> Option<()> {
    graph.affine(at)?;
    let operand = graph[at].operands[0];
    let readers = graph[operand].readers.len();
    if readers > 1 && graph.affine(operand).is_none() {
        return None;
    }
    let absorbed = distribute(graph, at, readers)?;
    graph.replace(at, absorbed);
    Some(())
}

/// Where a square or a series needs `D x` and others read `x` too, the producer makes `D x` and
/// the others undo `D`, which they can do for nothing or off the longest path.
pub fn rebase(graph: &mut RewriteGraph, at: usize) -> Option<()> {
    let inverse = graph.affine(at)?.inverse()?;
    let operand = graph[at].operands[0];
    let is_curve = |&reader: &usize| match graph.op(reader) {
        Some(Op::Product { .. }) => graph[reader].operands[0] == graph[reader].operands[1],
        op => matches!(op, Some(Op::Chebyshev(_))),
    };
    let can_undo = |reader: &usize| {
        graph.affine(*reader).is_some()
            || matches!(graph.op(*reader), Some(Op::Add | Op::Product { .. })) && !is_curve(reader)
    };
    let others = &graph[operand].readers;
    if others.len() == 1 || !others.iter().all(can_undo) || !graph[at].readers.iter().any(is_curve)
    {
        return None;
    }
    let name = graph[at].name.clone();
    let rebased = distribute(graph, at, 1)?;
    graph.replace(at, rebased);
    let restored = graph.push(&name, Computation::Linear(inverse), vec![rebased]);
    graph.replace(operand, restored);
    Some(())
}

/// Builds a linear vertex's value from the leaves of its operand, if that saves a level.
fn distribute(graph: &mut RewriteGraph, at: usize, readers: usize) -> Option<usize> {
    let (map, operand) = (graph.affine(at)?, graph[at].operands[0]);
    let leaves = leaves(graph, operand);
    graph.affine(leaves[0])?;
    let mut terms = Vec::new();
    for leaf in leaves {
        let readers = if leaf == operand { readers } else { graph[leaf].readers.len() };
        let part = if terms.is_empty() { map.clone() } else { map.unbiased() };
        let term = through(graph, part, &graph[at].name, leaf, readers);
        if term.depth(graph) >= graph[at].depth {
            return None;
        }
        terms.push(term);
    }
    if terms.len() > 1
        && !map.is_worth_splitting(terms.iter().flat_map(|term| &term.map), &maps(graph, operand))
    {
        return None;
    }
    let (name, shape) = (graph[operand].name.clone(), map.shape());
    Some(sum(graph, &name, shape, terms))
}

fn maps(graph: &RewriteGraph, root: usize) -> Vec<&Affine> {
    leaves(graph, root).into_iter().filter_map(|leaf| graph.affine(leaf)).collect()
}

/// `A x + B x` is `(A + B) x`, and `A x + x` is `(A + I) x`.
pub fn merge_terms(graph: &mut RewriteGraph, at: usize) -> Option<()> {
    let shape = graph.node(at).filter(|node| matches!(node.op, Op::Add))?.shape;
    let leaves = leaves(graph, at);
    let identity = Affine::identity(shape);
    let parts = |leaf: usize| match graph.affine(leaf) {
        Some(map) if graph[leaf].readers.len() == 1 => (graph[leaf].operands[0], map),
        _ => (leaf, &identity),
    };
    let mut pairs =
        (0..leaves.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
    let (pair, merged) = pairs.find_map(|pair| {
        let [(source, a), (other, b)] = pair.map(|index| parts(leaves[index]));
        let map = if source == other { a.plus(b) } else { None }?;
        let name = graph[leaves[pair[usize::from(b.outweighs(a))]]].name.clone();
        Some((pair, Term { source, map: Some(map), name }))
    })?;
    let rest = (0..leaves.len()).filter(|index| !pair.contains(index));
    let terms = rest.map(|index| Term::plain(leaves[index])).chain([merged]).collect();
    let total = sum(graph, &graph[at].name.clone(), shape, terms);
    graph.replace(at, total);
    Some(())
}

/// `D s + A x`, for a series `s` on the longest path, is `D (s + A x / D)`: the readers absorb `D`.
pub fn factor_out(graph: &mut RewriteGraph, at: usize) -> Option<()> {
    let shape = graph.node(at).filter(|node| matches!(node.op, Op::Add))?.shape;
    let leaves = leaves(graph, at);
    let (scale, name) = (graph.affine(leaves[0])?, graph[leaves[0]].name.clone());
    let series = graph[leaves[0]].operands[0];
    if !matches!(graph.op(series), Some(Op::Chebyshev(_)))
        || graph[at].readers.iter().any(|&reader| graph.affine(reader).is_none())
    {
        return None;
    }
    let inverse = scale.unbiased().inverse()?;
    let mut terms = vec![Term::plain(series)];
    for &leaf in &leaves[1..] {
        terms.push(through(graph, inverse.clone(), &name, leaf, graph[leaf].readers.len()));
    }
    if terms.iter().any(|term| term.depth(graph) > graph[series].depth) {
        return None;
    }
    let scale = scale.clone();
    let total = sum(graph, &graph[at].name.clone(), shape, terms);
    let scaled = graph.push(&name, Computation::Linear(scale), vec![total]);
    graph.replace(at, scaled);
    Some(())
}
