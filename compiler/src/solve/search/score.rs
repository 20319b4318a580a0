//! Ranks whole plans. Their keys count too, which no single layer can price.

use super::keys::Requirements;
use crate::options::{Objective, Options};
use crate::solve::costed::FIRST_OBJECTIVE;
use crate::solve::optimise::{Budget, Selection};

const GIB: f64 = (1u64 << 30) as f64;
/// Keys must be made, sent and stored: each GiB counts as this share of the time, and far more
/// past a size that is awkward to send.
const KEY_BURDEN: f64 = 0.04;
const AWKWARD_KEYS: f64 = 1.9 * GIB;
const AWKWARD_BURDEN: f64 = 0.6;
/// For each GiB by which keys and ciphertexts alone pass the memory budget.
const OVERFLOW_BURDEN: f64 = 2.4;
/// Splitting rotations down to half of their keys adds about this share of the time.
const SPLITTING_BURDEN: f64 = 0.3;

/// Lower is better, and earlier fields come first.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Score {
    /// Bytes over `--max-key-size`.
    pub excess_keys: f64,
    /// The bits by which the error passes its budget, rounded up.
    pub missed_bits: f64,
    /// Rotations or bootstraps, if they are the objective.
    pub count: f64,
    /// With the keys' burden.
    pub burdened_seconds: f64,
}

/// The part of a cost that is time, and not the first objective.
pub fn seconds(cost: f64, objective: Objective) -> f64 {
    if objective == Objective::Time { cost } else { cost % FIRST_OBJECTIVE }
}

impl Score {
    /// `budget.bytes` is negative if nothing is left for plaintexts.
    pub fn of(
        selection: &Selection,
        needs: &Requirements,
        budget: Budget,
        options: &Options,
    ) -> Self {
        let (cost, largest) = (selection.cost(), needs.rings[0]);
        let seconds = seconds(cost, options.objective);
        let mut count = ((cost - seconds) / FIRST_OBJECTIVE).round();
        if options.objective == Objective::Rotations && largest.bootstrap.is_some() {
            count += f64::from(largest.log_n - 1); // The guard's sum over all slots.
        }
        let bytes = KEY_BURDEN * needs.key_bytes
            + AWKWARD_BURDEN * (needs.key_bytes - AWKWARD_KEYS).max(0.0)
            + OVERFLOW_BURDEN * (-budget.bytes).max(0.0);
        let split = |most: usize| (needs.rotation_keys as f64 / most.max(1) as f64 - 1.0).max(0.0);
        let burden = bytes / GIB + SPLITTING_BURDEN * options.max_keys.map_or(0.0, split);
        let excess = |most: u64| (needs.key_bytes - most as f64).max(0.0);
        Self {
            excess_keys: options.max_key_size.map_or(0.0, excess),
            missed_bits: ((selection.noise() / budget.noise).log2() / 2.0).ceil().max(0.0),
            count,
            burdened_seconds: seconds * (1.0 + burden),
        }
    }
}
