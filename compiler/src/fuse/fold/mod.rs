//! Exact rewrites that shorten the longest path, applied until none is left.

mod activations;
mod draft;
mod linear;
mod terms;

use draft::Draft;

use crate::ir::Network;

/// Every rule removes a node or shortens a path, so a few sweeps reach the end.
const MAX_SWEEPS: usize = 16;

/// A rule rewrites the graph at one vertex, or returns `None` having changed nothing.
type Rule = fn(&mut Draft, usize) -> Option<()>;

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
pub fn fold(network: Network) -> Network {
    let mut draft = Draft::new(&network);
    let interface = network.emptied();
    drop(network);
    for _ in 0..MAX_SWEEPS {
        let mut has_changed = false;
        for at in draft.order() {
            if draft[at].step.is_some() {
                draft.measure(at);
                has_changed |= RULES.iter().any(|rule| rule(&mut draft, at).is_some());
            }
        }
        if !has_changed {
            break;
        }
    }
    draft.finish(&interface)
}
