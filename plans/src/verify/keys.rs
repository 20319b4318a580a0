//! Whether a set of keys serves a program.

use hyphen_kernels::{KeyNeeds, Ring};

use crate::interface::Interface;
use crate::program::Program;

/// Describes the first key that `program` uses and `held` lacks, or holds only at a lower level.
pub fn missing_key(held: &[Ring], program: &Program) -> Option<String> {
    first_missing(held, |log_n| program.key_needs(log_n))
}

/// The same for the keys that a client file asks for.
pub fn missing_needed_key(held: &[Ring], interface: &Interface) -> Option<String> {
    first_missing(held, |log_n| interface.ring(log_n).map(|x| x.keys.clone()).unwrap_or_default())
}

fn first_missing(held: &[Ring], needs: impl Fn(u8) -> KeyNeeds) -> Option<String> {
    held.iter().find_map(|ring| {
        let log_n = ring.params.log_n;
        let problem = missing_in_ring(&ring.keys, &needs(log_n))?;
        Some(if held.len() > 1 { format!("at N = 2^{log_n}, {problem}") } else { problem })
    })
}

fn missing_in_ring(held: &KeyNeeds, needed: &KeyNeeds) -> Option<String> {
    let rotations = needed.rotations.iter().map(|(step, &level)| {
        (format!("rotation by {step}"), level, held.rotations.get(step).copied())
    });
    let products = needed
        .relinearization
        .map(|level| ("products of ciphertexts".to_owned(), level, held.relinearization));
    let bootstraps = needed.bootstraps.iter().map(|(log_period, &level)| {
        let held = held.bootstraps.get(log_period).copied();
        (format!("bootstrapping 2^{log_period} slots"), level, held)
    });
    let conjugation =
        needed.conjugation.map(|level| ("conjugation".to_owned(), level, held.conjugation));
    let changes = needed.changes_from.iter().map(|(log_n, &level)| {
        (format!("a change from N = 2^{log_n}"), level, held.changes_from.get(log_n).copied())
    });
    let mut all = rotations.chain(products).chain(bootstraps).chain(conjugation).chain(changes);
    all.find_map(|(purpose, level, held)| match held {
        None => Some(format!("there is no key for {purpose}")),
        Some(held) if held < level => {
            Some(format!("the key for {purpose} reaches level {held}, and level {level} is needed"))
        }
        Some(_) => None,
    })
}
