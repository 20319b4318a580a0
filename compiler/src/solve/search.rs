//! The search around the solver: over ring degrees, placements, segments and modulus chains.

use std::borrow::Cow;
use std::sync::Arc;

use hyphen_plans::costs::CostTable;

use super::chain::Ring;
use super::setting::{Setting, Trial, compare};
use super::variants::{least_depth, overflows, placements, ring_degrees, segments};
use crate::error::CompileError;
use crate::ir::Network;
use crate::options::Options;
use crate::packing::InputPlacement;

/// Settings that are refined. The others are dropped after a first look.
const FINALISTS: usize = 2;

/// The best setting for any of `networks`, which all compute the same.
pub fn search<'a>(
    networks: &'a [Cow<Network>],
    options: &Options,
    costs: &CostTable,
) -> Result<(Setting<'a>, Trial), CompileError> {
    let mut best: Vec<(Setting, Trial)> = Vec::new();
    let mut failure = CompileError::TooDeep;
    let mut scout = |best: &mut Vec<(Setting<'a>, Trial)>,
                     network: &'a Network,
                     ring: &Arc<Ring>,
                     placement| {
        match Setting::scouted(network, ring, placement, options, costs) {
            Ok(found) => best.push(found),
            Err(error) => failure = error,
        }
        best.sort_by(|a, b| compare(&a.1, &b.1));
        best.truncate(FINALISTS);
    };
    let original = &networks[0];
    for log_n in ring_degrees(original, options.params) {
        let ring = Arc::new(Ring::new(log_n, options.params, costs));
        if !ring.can_run(least_depth(original)) {
            continue;
        }
        for network in networks {
            for placement in placements(network, log_n - 1, options) {
                scout(&mut best, network, &ring, placement);
            }
        }
        // Without bootstraps to save, a larger ring only costs more.
        if best.iter().any(|(_, trial)| trial.picks.iter().all(|pick| !pick.bootstrap))
            && !overflows(original, log_n - 1)
        {
            break;
        }
    }
    if let Some((leader, _)) = best.first() {
        let (network, ring, placement) =
            (leader.catalogue.network, leader.ring.clone(), leader.placement);
        for segments in segments(network, placement.log_slots, options).into_iter().skip(1) {
            scout(&mut best, network, &ring, InputPlacement { segments, ..placement });
        }
    }
    let refined = best.into_iter().map(|(setting, trial)| {
        let trial = setting.refine(trial, options, costs);
        (setting, trial)
    });
    refined.min_by(|a, b| compare(&a.1, &b.1)).ok_or(failure)
}
