//! Whether a set of keys serves a program.

use hyphen_kernels::KeyNeeds;

/// Describes the first key in `needed` that `held` lacks, or holds only at a lower level.
pub fn missing_key(held: &KeyNeeds, needed: &KeyNeeds) -> Option<String> {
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
    rotations.chain(products).chain(bootstraps).find_map(|(purpose, level, held)| match held {
        None => Some(format!("there is no key for {purpose}")),
        Some(held) if held < level => {
            Some(format!("the key for {purpose} reaches level {held}, and level {level} is needed"))
        }
        Some(_) => None,
    })
}
