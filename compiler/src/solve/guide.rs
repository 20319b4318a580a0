//! What a state's layouts will cost from there back to the input, with levels left aside.
//!
//! A layout that is cheap for one layer may be dear to reach. This lets a narrow beam see that.

use rustc_hash::FxHashMap;

use super::frontier::{Demand, frontiers};
use super::problem::{Choice, Price, Problem, STORAGES};

const MOST_STATES: usize = 2000;
/// Choices are priced at this level, and each level that they use at this share of a bootstrap.
const TYPICAL_LEVEL: usize = 5;
const BOOTSTRAPS_PER_LEVEL: f64 = 0.125;

/// For each frontier, the cost to go of the states after it, all at level 0.
pub struct Guide(Vec<FxHashMap<Vec<Demand>, f64>>);

impl Guide {
    pub fn new(problem: &Problem) -> Self {
        let flat = without_levels(problem);
        let frontiers = frontiers(&flat);
        let mut reached = vec![vec![(Vec::new(), 0.0)]];
        for frontier in &frontiers {
            let mut next: FxHashMap<Vec<Demand>, f64> = FxHashMap::default();
            for (state, so_far) in &reached[reached.len() - 1] {
                frontier.expand(&flat, 0, state, |_, cost, state| match next.get_mut(state) {
                    Some(best) => *best = best.min(so_far + cost),
                    None => drop(next.insert(state.clone(), so_far + cost)),
                });
            }
            let mut next: Vec<_> = next.into_iter().collect();
            next.sort_unstable_by(|a, b| {
                let safe_first = is_safe(&b.0).cmp(&is_safe(&a.0));
                safe_first.then(a.1.total_cmp(&b.1)).then_with(|| a.0.cmp(&b.0))
            });
            next.truncate(MOST_STATES);
            reached.push(next);
        }

        let mut to_go = vec![FxHashMap::from_iter([(Vec::new(), 0.0)])];
        for (frontier, states) in frontiers.iter().zip(reached).skip(1).rev() {
            let after = &to_go[to_go.len() - 1];
            let best = |(state, _): (Vec<Demand>, f64)| {
                let mut best = f64::INFINITY;
                frontier.expand(&flat, 0, &state, |_, cost, next| {
                    best = after.get(next).map_or(best, |rest| best.min(cost + rest));
                });
                best.is_finite().then_some((state, best))
            };
            to_go.push(states.into_iter().filter_map(best).collect());
        }
        to_go.reverse();
        Self(to_go)
    }

    /// Infinite for a dead end, or for layouts so dear that they were not followed.
    pub fn to_go(&self, frontier: usize, state: &[Demand]) -> f64 {
        let layouts: Vec<Demand> = state.iter().map(|demand| (demand.0, 0)).collect();
        self.0[frontier].get(&layouts).copied().unwrap_or(f64::INFINITY)
    }
}

/// First layouts always join up, so a beam that keeps them never ends in a dead end.
pub fn is_safe(state: &[Demand]) -> bool {
    state.iter().all(|demand| demand.0 == 0)
}

fn without_levels(problem: &Problem) -> Problem {
    let per_level = problem.bootstrap.last().map_or(0.0, |cost| cost * BOOTSTRAPS_PER_LEVEL);
    let mut stages = problem.stages.clone();
    for stage in &mut stages {
        let flatten = |choice: &Choice| {
            let typical = choice.prices.get(TYPICAL_LEVEL).or(choice.prices.last())?;
            let levels = f64::from(choice.depth) * stage.bootstraps[usize::from(choice.output)];
            let price = Price {
                cost: typical[usize::from(problem.likely_storage)].cost + levels * per_level,
                bytes: 0.0,
            };
            Some(Choice { depth: 0, prices: vec![[price; STORAGES]], ..*choice })
        };
        stage.choices = stage.choices.iter().filter_map(flatten).collect();
    }
    Problem { stages, bootstrap: Vec::new(), likely_storage: 0 }
}
