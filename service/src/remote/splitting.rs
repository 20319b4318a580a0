//! Spreads inputs over as few queries as the server's limits allow, and joins their outcomes.

use hyphen_runtime_core::{Error, Interface, Outcome, Rejection};

use crate::protocol::{LISTING_BYTES, Models, ciphertext_bytes};

/// Well within what a query's header can list.
const MOST_INPUTS: u64 = 1 << 15;

/// It is whole groups wherever one fits, since a part of a group costs as much as all of it.
pub fn inputs_in_a_query(
    limits: &Models,
    interface: &Interface,
    all: usize,
) -> Result<usize, Error> {
    let most = limits.max_inputs.clamp(1, MOST_INPUTS);
    let group = most.min(interface.batch() as u64);
    let [bytes, _] = ciphertext_bytes(interface, group)?;
    let groups = limits.max_query_bytes / (bytes + LISTING_BYTES * group.min(all as u64));
    Ok((groups.clamp(1, most / group) * group) as usize)
}

/// A lost group names its inputs by their places, which here count from the first query's first.
pub fn append(outcomes: &mut Vec<Outcome>, mut more: Vec<Outcome>) {
    for outcome in &mut more {
        if let Err(Rejection::GroupLost { first, last, .. }) = &mut outcome.result {
            (*first, *last) = (*first + outcomes.len(), *last + outcomes.len());
        }
    }
    outcomes.append(&mut more);
}
