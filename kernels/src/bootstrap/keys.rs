//! The keys of the circuit. One set serves every period and every lower output level.

use super::shape::{PHASES, Upper, to_coefficients, to_slots};
use crate::device::KeyShape;
use crate::math::galois;
use crate::params::{KeyKind, Secret};
use crate::{Error, KeyNeeds, ParamSpec};

/// The key to the sparse secret, which is secure only because its modulus is this small.
pub(super) const TO_SPARSE: KeyShape = KeyShape { level: 0, special: 1, digit: 1 };

/// The largest key of each family, which together fix the primes and the security.
pub(crate) fn key_shapes(spec: &ParamSpec) -> Vec<(KeyShape, Secret)> {
    let Some(bootstrap) = spec.bootstrap else { return Vec::new() };
    let upper = Upper::highest(bootstrap);
    let factors = to_coefficients(spec.log_n).into_iter().chain(to_slots(spec.log_n, upper));
    let dense = factors.map(|factor| factor.shape).chain(upper.relinearizations());
    let dense = dense.map(|shape| (shape, Secret::Dense));
    dense.chain([(TO_SPARSE, Secret::Sparse)]).collect()
}

/// Checks the bootstraps in `needs`, and lists their keys.
pub(crate) fn keys(spec: &ParamSpec, needs: &KeyNeeds) -> Result<Vec<(KeyKind, KeyShape)>, Error> {
    let Some(&highest) = needs.bootstraps.values().max() else { return Ok(Vec::new()) };
    let ParamSpec { log_n, bootstrap, .. } = *spec;
    let degree = 1 << log_n;
    let invalid = |problem: String| Err(Error::Params(problem));
    let Some(bootstrap) = bootstrap else {
        return invalid("a bootstrap is needed, but the parameters have none".into());
    };
    if highest > bootstrap.output_level {
        let most = bootstrap.output_level;
        return invalid(format!("a bootstrap must return level {highest}, above their {most}"));
    }
    if let Some(period) = needs.bootstraps.keys().find(|&&log_period| log_period >= log_n) {
        return invalid(format!("a bootstrap's period, 2^{period}, is more than all the slots"));
    }

    let upper = Upper { spec: bootstrap, output_level: highest };
    let mut keys = vec![
        (KeyKind::ToSparse, TO_SPARSE),
        (KeyKind::Galois(galois::conjugation(degree)), upper.conjugation()),
    ];
    keys.extend(upper.relinearizations().map(|shape| (KeyKind::Relinearization, shape)));
    keys.extend((0..PHASES as u8).map(|phase| (KeyKind::ModRaise(phase), upper.mod_raise())));
    for factor in to_coefficients(log_n).into_iter().chain(to_slots(log_n, upper)) {
        let kind = |step| KeyKind::Galois(galois::rotation(step, degree));
        let steps = factor.baby_steps().chain(factor.giant_step());
        keys.extend(steps.map(|step| (kind(step), factor.shape)));
    }
    Ok(keys)
}
