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
/// A larger group is seldom much quicker for each input. Each GiB that it holds counts as this share.
const GROUP_BURDEN: f64 = 0.04;
/// For each GiB by which keys and ciphertexts alone pass the memory budget.
const OVERFLOW_BURDEN: f64 = 2.4;
/// Splitting rotations down to half of their keys adds about this share of the time.
const SPLITTING_BURDEN: f64 = 0.3;

/// Keys of up to this many times `--max-key-size` are brought under it by splitting rare rotations.
const SPLITTABLE: f64 = 1.3;
/// Errors that differ by fewer bits than this count as alike, and time decides.
const MISSED_STEP: f64 = 0.25;
/// Refining moves two first looks apart by no more than this factor.
const NEAR: f64 = 1.1;
/// Of the default memory budget, this much is used only to save encoding plaintexts for each
/// input. Expanding them saves far less for each byte, so it stops just under 6 GiB.
const NOT_FOR_EXPANSION: f64 = 1.2 * GIB;

/// Lower is better, and earlier fields come first.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Score {
    /// Bytes over `--max-key-size` that splitting rotations would not remove.
    pub excess_keys: f64,
    /// The bits by which the error passes its budget, rounded up.
    pub missed_bits: f64,
    /// Rotations or bootstraps for each input, if they are the objective.
    pub count: f64,
    /// For each input, with the keys' burden.
    pub burdened_seconds: f64,
}

/// The part of a cost that is time, and not the first objective.
pub fn seconds(cost: f64, objective: Objective) -> f64 {
    if objective == Objective::Time { cost } else { cost % FIRST_OBJECTIVE }
}

/// The memory for a selection's plaintexts, if keys and ciphertexts leave this much room.
pub fn plaintext_budget(room: f64, selection: &Selection, options: &Options) -> f64 {
    let compact = selection.columns.iter().map(|column| column.plaintexts.compact_bytes).sum();
    match options.memory {
        Some(_) => room,
        None => room.min((room - NOT_FOR_EXPANSION).max(compact)),
    }
}

impl Score {
    /// Whether refining it may still beat the leader. Nothing is ruled out while a limit is missed.
    pub fn is_near(self, leader: Self) -> bool {
        let is_about_time = leader.excess_keys + leader.missed_bits + leader.count == 0.0;
        !is_about_time || self.burdened_seconds <= NEAR * leader.burdened_seconds
    }

    /// `budget.bytes` is negative if nothing is left for plaintexts.
    pub fn of(
        selection: &Selection,
        needs: &Requirements,
        budget: Budget,
        batch: usize,
        options: &Options,
    ) -> Self {
        let (cost, largest) = (selection.cost(), needs.rings[0]);
        let seconds = seconds(cost, options.objective);
        let mut count = ((cost - seconds) / FIRST_OBJECTIVE).round();
        if options.objective == Objective::Rotations && largest.bootstrap.is_some() {
            count += f64::from(largest.log_n - 1); // The guard's sum over all slots.
        }
        let inputs = options.batch.unwrap_or(1);
        let runs_an_input = inputs.div_ceil(batch) as f64 / inputs as f64;
        let held = if batch > 1 { needs.working_bytes + selection.bytes() } else { 0.0 };
        let bytes = KEY_BURDEN * needs.key_bytes
            + GROUP_BURDEN * held
            + AWKWARD_BURDEN * (needs.key_bytes - AWKWARD_KEYS).max(0.0)
            + OVERFLOW_BURDEN * (-budget.bytes).max(0.0);
        let split = |most: usize| (needs.rotation_keys as f64 / most.max(1) as f64 - 1.0).max(0.0);
        let burden = bytes / GIB + SPLITTING_BURDEN * options.max_keys.map_or(0.0, split);
        let over = |most: u64| (needs.key_bytes / most.max(1) as f64 - 1.0).max(0.0);
        let burden = burden + options.max_key_size.map_or(0.0, over);
        let excess = |most: u64| (needs.key_bytes - SPLITTABLE * most as f64).max(0.0);
        let missed = (selection.noise() / budget.noise).log2() / 2.0;
        Self {
            excess_keys: options.max_key_size.map_or(0.0, excess),
            missed_bits: (missed / MISSED_STEP).ceil().max(0.0) * MISSED_STEP,
            count: count * runs_an_input,
            burdened_seconds: seconds * runs_an_input * (1.0 + burden),
        }
    }
}
