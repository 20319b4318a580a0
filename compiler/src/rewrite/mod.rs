//! Exact rewrites that shorten the longest path, applied until none is left.
//! `approximate` and `fuse` both call on them.

mod activations;
mod graph;
mod linear;
mod terms;

use graph::RewriteGraph;

use crate::ir::Network;

/// Every rule removes a node or shortens a path, so a few rounds reach the end.
const MAX_ROUNDS: usize = 16;

/// A rule rewrites the graph at one vertex, or returns `None` having changed nothing.
type Rule = fn(&mut RewriteGraph, usize) -> Option<()>;

const RULES: [Rule; 7] = [
    linear::drop_identity,
    linear::absorb,
    linear::rebase,
    linear::merge_terms,
    linear::factor_out,
    activations::pool_first,
    activations::merge_gate,
];

/// Folds affine maps into their neighbours, and drops whatever leads to no result.
pub fn simplify(network: Network) -> Network {
    let mut graph = RewriteGraph::new(&network);
    let interface = network.emptied();
    drop(network);
    for _ in 0..MAX_ROUNDS {
        let mut has_changed = false;
        for at in graph.order() {
            if graph[at].computation.is_some() {
                graph.measure(at);
                has_changed |= RULES.iter().any(|rule| rule(&mut graph, at).is_some());
            }
        }
        if !has_changed {
            break;
        }
    }
    graph.finish(&interface)
}
