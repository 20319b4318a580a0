//! Finds a good selection within the budgets, by searching for the penalties that enforce them.

use super::beam::beam_search;
use super::problem::{Budget, Problem, Selection};
use super::relaxation::{Penalties, Relaxation};
use super::storage::fit_storage;

/// The first penalty on noise charges the whole budget this share of the cost.
const FIRST_NOISE_PENALTY: f64 = 0.02;
/// Until it is bracketed, the penalty moves by this factor.
const PENALTY_STRIDE: f64 = 16.0;
/// Where the budget for noise cannot be met, it becomes this many times the least that was found.
/// The last few per cent would be bought at any price.
const SETTLING: f64 = 1.2;

/// How hard to look.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// Of the relaxation, for each set of penalties.
    pub sweeps: usize,
    pub beam_width: usize,
    /// The penalty on noise is found to within this factor.
    pub precision: f64,
    /// The most sets of penalties.
    pub rounds: usize,
}

#[derive(Clone, Debug)]
pub struct Incumbent {
    pub selection: Selection,
    /// The budget that it meets: the one that was given, unless nothing was found within that.
    pub noise_budget: f64,
    /// Those that gave the highest bound.
    pub penalties: Penalties,
}

/// `None` if no selection joins up.
pub fn find_incumbent(
    problem: &Problem,
    budget: Budget,
    penalties: Penalties,
    effort: Effort,
) -> Option<Incumbent> {
    let first = search_penalties(problem, budget, penalties, effort)?;
    if first.selection.noise() <= budget.noise {
        return Some(first);
    }
    let budget = Budget { noise: SETTLING * first.selection.noise(), ..budget };
    let penalties = Penalties { per_noise: 0.0, ..first.penalties };
    let second = search_penalties(problem, budget, penalties, effort);
    let Incumbent { selection, penalties, .. } =
        second.unwrap_or(Incumbent { penalties, ..first.clone() });
    Some(Incumbent {
        selection: better(Some(first.selection), selection, budget),
        penalties,
        noise_budget: budget.noise,
    })
}

fn search_penalties(
    problem: &Problem,
    budget: Budget,
    mut penalties: Penalties,
    effort: Effort,
) -> Option<Incumbent> {
    let mut relaxation = Relaxation::new(problem);
    let mut best: Option<Selection> = None;
    let mut strongest = (f64::NEG_INFINITY, penalties);
    let mut bracket = Bracket { too_low: None, enough: None };
    for round in 0..effort.rounds {
        relaxation.penalise(penalties, budget);
        (0..effort.sweeps).for_each(|_| relaxation.ascend(|_, _| {}));
        if relaxation.bound > strongest.0 {
            strongest = (relaxation.bound, penalties);
        }
        let Some(columns) = beam_search(&relaxation, effort.beam_width) else { break };
        let (selection, per_byte) = fit_storage(columns, budget.bytes);
        let least = FIRST_NOISE_PENALTY * selection.cost() / selection.noise().max(budget.noise);
        let fits = selection.noise() <= budget.noise;
        let per_noise = bracket.next(penalties.per_noise, fits, least, effort.precision);
        best = Some(better(best, selection, budget));

        // The penalty on memory may swing between two selections, so it settles early.
        let per_byte = if round < 2 { per_byte } else { strongest.1.per_byte };
        let next = Penalties { per_byte, per_noise };
        if std::mem::replace(&mut penalties, next) == next {
            break;
        }
    }
    Some(Incumbent { selection: best?, noise_budget: budget.noise, penalties: strongest.1 })
}

pub fn better(known: Option<Selection>, found: Selection, budget: Budget) -> Selection {
    let rank = |selection: &Selection| (selection.noise().max(budget.noise), selection.cost());
    known.filter(|known| rank(known) <= rank(&found)).unwrap_or(found)
}

/// What is known of the least penalty that keeps the noise within its budget.
struct Bracket {
    too_low: Option<f64>,
    enough: Option<f64>,
}

impl Bracket {
    /// The penalty to try after `tried`; the same again once it is found. None under `least` is tried.
    fn next(&mut self, tried: f64, fits: bool, least: f64, precision: f64) -> f64 {
        *(if fits { &mut self.enough } else { &mut self.too_low }) = Some(tried);
        match (self.too_low.map(|low| low.max(least / PENALTY_STRIDE)), self.enough) {
            (Some(low), Some(high)) if high > precision * low => (low * high).sqrt(),
            (Some(_), Some(_)) => tried,
            (Some(low), None) => low * PENALTY_STRIDE,
            (None, _) if tried > least => tried / precision,
            (None, _) => 0.0,
        }
    }
}
