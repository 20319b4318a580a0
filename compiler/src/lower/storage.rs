//! Gives each plaintext the storage that the solver chose for its layer.

use hyphen_plans::program::Program;
use hyphen_plans::weights::{Storage, Weights};

use crate::schedule::Decision;

/// The simplex method leaves crumbs of this size in shares that are really zero.
const CRUMB: f64 = 1e-6;

/// The program's layers are the decisions' nodes. Shares are rounded towards less memory.
pub fn storage(program: &Program, weights: &Weights, decisions: &[Decision]) -> Vec<Storage> {
    let mut by_node = vec![Vec::new(); decisions.len()];
    for instruction in &program.instructions {
        by_node[instruction.layer as usize].extend(instruction.op.plaintexts());
    }
    let mut storage = vec![Storage::OnTheWay; weights.plaintexts.len()];
    for (read, decision) in by_node.into_iter().zip(decisions) {
        let (plaintexts, shares) = (weights.originals(read), decision.storage);
        let count = |share: f64| (plaintexts.len() as f64 * (share - CRUMB)).ceil() as usize;
        let (dropped, unexpanded) =
            (count(shares.on_the_way), count(shares.on_the_way + shares.compact));
        for (index, plaintext) in plaintexts.iter().enumerate().skip(dropped) {
            storage[plaintext.0 as usize] =
                if index < unexpanded { Storage::Compact } else { Storage::Expanded };
        }
    }
    storage
}
