//! The best storage for columns that are already chosen: a fractional knapsack.

use super::problem::{Column, Selection};
use crate::schedule::StorageShares;

const EXPANDED: StorageShares = StorageShares { compact: 0.0, on_the_way: 0.0 };
const COMPACT: StorageShares = StorageShares { compact: 1.0, on_the_way: 0.0 };
const ON_THE_WAY: StorageShares = StorageShares { compact: 0.0, on_the_way: 1.0 };

/// Moves one stage's plaintexts to a tighter storage.
struct Demotion {
    stage: usize,
    to: StorageShares,
    bytes_freed: f64,
    cost_per_byte: f64,
}

/// The selection that keeps within `bytes`, and what one byte more would save.
pub fn fit_storage(columns: Vec<Column>, bytes: f64) -> (Selection, f64) {
    let mut demotions: Vec<_> = columns.iter().enumerate().flat_map(demotions).collect();
    demotions.sort_by(|a, b| a.cost_per_byte.total_cmp(&b.cost_per_byte));
    let mut selection = Selection { storage: vec![EXPANDED; columns.len()], columns };
    let (mut excess, mut rate) = (selection.bytes() - bytes, 0.0);
    for Demotion { stage, to, bytes_freed, cost_per_byte } in demotions {
        if excess <= 0.0 {
            break;
        }
        let (moved, shares) = ((excess / bytes_freed).min(1.0), &mut selection.storage[stage]);
        shares.compact += moved * (to.compact - shares.compact);
        shares.on_the_way += moved * (to.on_the_way - shares.on_the_way);
        (excess, rate) = (excess - bytes_freed, cost_per_byte);
    }
    (selection, rate)
}

/// In the order in which they pay. Compact storage is skipped if it never does.
fn demotions((stage, column): (usize, &Column)) -> Vec<Demotion> {
    let price = column.plaintexts;
    let between = |from, to| {
        let bytes_freed = price.bytes(from) - price.bytes(to);
        let cost_per_byte = (price.cost(to) - price.cost(from)) / bytes_freed;
        (bytes_freed > 0.0).then_some(Demotion { stage, to, bytes_freed, cost_per_byte })
    };
    match (between(EXPANDED, COMPACT), between(COMPACT, ON_THE_WAY)) {
        (Some(first), Some(second)) if first.cost_per_byte < second.cost_per_byte => {
            vec![first, second]
        }
        _ => Vec::from_iter(between(EXPANDED, ON_THE_WAY)),
    }
}
