//! The outer search: over the largest ring, the input's placement, the batch and PRCR's segments.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use super::batches::Ladder;
use super::chain::Ring;
use super::configuration::MOST_RINGS;
use super::score::Score;
use super::space::{Priced, Space};
use super::task::Task;
use super::variants::{least_depth, overflows, placements, ring_degrees, segments, smallest_ring};
use crate::error::CompileError;
use crate::ir::Network;
use crate::packing::InputPlacement;

/// Spaces that are refined. The others are dropped after a first look.
const FINALISTS: usize = 2;

/// Sizes of group that may be tried in vain. One that divides the batch badly hides a better one.
const PATIENCE: usize = 1;

type Entrant<'a> = (Space<'a>, Priced);

/// The best spaces so far, best first.
struct Finalists<'a> {
    task: Task<'a>,
    best: Vec<Entrant<'a>>,
    /// Why the last space that failed did so.
    failure: CompileError,
}

/// The best configuration for any of `networks`, which all compute the same.
pub fn search<'a>(
    task: Task<'a>,
    networks: &'a [Cow<Network>],
) -> Result<Entrant<'a>, CompileError> {
    let (options, original) = (task.options, &networks[0]);
    let mut finalists = Finalists { task, best: Vec::new(), failure: CompileError::TooDeep };
    for log_n in ring_degrees(original, options.params) {
        let largest = Ring::new(log_n, options.params, task.costs);
        if !largest.can_run(least_depth(original)) {
            continue;
        }
        let smallest = if task.hoists { smallest_ring(options.params) } else { log_n };
        let smaller = (smallest..log_n).rev().map(|n| Ring::without_bootstraps(n, options.params));
        let rings: Arc<[Ring]> = [largest].into_iter().chain(smaller).take(MOST_RINGS).collect();
        for network in networks {
            for placement in placements(network, log_n - 1, options) {
                finalists.scout(network, &rings, placement);
            }
            for ladder in Ladder::all(task, network, log_n - 1) {
                finalists.climb(network, &rings, &ladder);
            }
        }
        // Without bootstraps or bits to save, a larger ring only costs more.
        let is_enough = |(_, priced): &Entrant| {
            priced.needs.rings[0].bootstrap.is_none() && priced.score.missed_bits == 0.0
        };
        let has_use_for_slots =
            overflows(original, log_n - 1) || options.batch.is_some_and(|n| n > 1);
        if finalists.best.iter().any(is_enough) && !has_use_for_slots {
            break;
        }
    }
    if let Some((leader, _)) = finalists.best.first()
        && leader.placement.samples.count == 0
    {
        let (network, rings, placement) =
            (leader.candidates.network, Arc::clone(&leader.rings), leader.placement);
        for segments in segments(network, placement.log_slots, options).into_iter().skip(1) {
            finalists.scout(network, &rings, InputPlacement { segments, ..placement });
        }
    }
    let leader = finalists.best.first().map(|(_, priced)| priced.score);
    finalists.best.retain(|(_, priced)| leader.is_some_and(|it| priced.score.is_near(it)));
    let refined = finalists.best.into_iter().map(|(space, priced)| {
        let priced = space.refine(priced);
        (space, priced)
    });
    refined.min_by(by_score).ok_or(finalists.failure)
}

impl<'a> Finalists<'a> {
    /// Tries smaller groups for as long as that pays, and then larger ones.
    fn climb(&mut self, network: &'a Network, rings: &Arc<[Ring]>, ladder: &Ladder) {
        let first = ladder.first();
        let start = self.scout(network, rings, ladder.placement(first));
        for counts in [Vec::from_iter((1..first).rev()), Vec::from_iter(first + 1..=ladder.most)] {
            let (mut best, mut setbacks) = (start, 0);
            for count in counts {
                let score = self.scout(network, rings, ladder.placement(count));
                let is_too_large = best.is_none() && count < first;
                if is_too_large || (score.is_some() && score < best) {
                    (best, setbacks) = (score, 0);
                } else if setbacks == PATIENCE {
                    break;
                } else {
                    setbacks += 1;
                }
            }
        }
    }

    fn scout(
        &mut self,
        network: &'a Network,
        rings: &Arc<[Ring]>,
        placement: InputPlacement,
    ) -> Option<Score> {
        let scouted = Space::new(self.task, network, rings, placement).and_then(|space| {
            let priced = space.scout().ok_or(CompileError::TooDeep)?;
            Ok((space, priced))
        });
        let score = scouted.as_ref().ok().map(|(_, priced)| priced.score);
        match scouted {
            Ok(entrant) => self.best.push(entrant),
            Err(error) => self.failure = error,
        }
        self.best.sort_by(by_score);
        self.best.truncate(FINALISTS);
        score
    }
}

fn by_score(a: &Entrant, b: &Entrant) -> Ordering {
    a.1.score.partial_cmp(&b.1.score).unwrap_or(Ordering::Equal)
}
