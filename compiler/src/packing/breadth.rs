//! Keeps the search in proportion to the network. A layer's methods grow with the square of its
//! tensors' layouts, and those with the gap, so a deep network's tensors keep only a few each.

use hyphen_plans::tensor::Layout;

use super::format::in_ring;
use crate::ir::{Network, NodeId, Op};

/// A network with no more pairs of layouts than this, over all its linear layers, keeps them all.
const FREE_PAIRS: usize = 12_000;
/// Any other keeps about this many.
const KEPT_PAIRS: usize = 2_000;
const FEWEST_LAYOUTS: usize = 2;

/// Drops layouts until the network's pairs are few enough, and tells whether it dropped any.
pub fn thin(network: &Network, layouts: &mut [Vec<Layout>]) -> bool {
    let pairs = |most: usize| -> usize {
        let count = |id: NodeId| layouts[id.index()].len().min(most);
        let linear = network.ids().filter(|&id| matches!(network[id].op, Op::Linear { .. }));
        linear.map(|id| count(id) * count(network.operands(id)[0])).sum()
    };
    if pairs(usize::MAX) <= FREE_PAIRS {
        return false;
    }
    let most = (FEWEST_LAYOUTS..).find(|most| pairs(most + 1) > KEPT_PAIRS);
    layouts.iter_mut().for_each(|all| keep(all, most.unwrap_or(FEWEST_LAYOUTS)));
    true
}

/// Keeps the first, and a spread of those that take as few ciphertexts. Every series and every
/// bootstrap is paid once for each ciphertext.
fn keep(layouts: &mut Vec<Layout>, most: usize) {
    let fewest = layouts[0].ciphertext_bits.len();
    layouts.retain(|layout| layout.ciphertext_bits.len() <= fewest);
    if layouts.len() > most {
        let last = layouts.len() - 1;
        *layouts = (0..most).map(|at| layouts[at * last / (most - 1)].clone()).collect();
    }
}

/// In a smaller ring, keeps the layouts that a tensor can move to from those of the largest.
pub fn follow(layouts: &mut [Vec<Layout>], largest: &[Vec<Layout>]) {
    for (own, kept) in layouts.iter_mut().zip(largest) {
        own.retain(|layout| in_ring(layout, kept[0].log_n()).is_some_and(|it| kept.contains(&it)));
    }
}
