//! Dynamic programming from the outputs back to the input, with no memory budget.
//!
//! The sweep is exact while the states fit its beam. It prices parameter sets quickly, and gives
//! the ILP its columns.

use rustc_hash::FxHashMap;

use super::frontier::{Demand, frontiers};
use super::guide::{Guide, is_safe};
use super::problem::{Pick, Problem};

#[derive(Clone, Copy, Default)]
struct Link {
    cost: f64,
    /// The state that it grew from, one stage later.
    parent: u32,
    pick: Pick,
}

type State = (Vec<Demand>, Link);

/// How many states survive each stage.
#[derive(Clone, Copy, Debug)]
pub struct Beam {
    /// Among those that need the same levels. Only they can be compared fairly.
    pub per_levels: usize,
    pub total: usize,
}

/// The cheapest picks found with plaintexts under one storage; `None` if the chain is too short.
pub fn sweep(problem: &Problem, guide: &Guide, storage: u8, beam: Beam) -> Option<Vec<Pick>> {
    let mut states: Vec<State> = vec![State::default()];
    let mut history: Vec<Vec<Link>> = Vec::new();
    for (index, frontier) in frontiers(problem).iter().enumerate() {
        let mut next: FxHashMap<Vec<Demand>, Link> = FxHashMap::default();
        for ((state, link), parent) in states.iter().zip(0..) {
            frontier.expand(problem, storage, state, |pick, cost, state| {
                let grown = Link { cost: link.cost + cost, parent, pick };
                match next.get_mut(state) {
                    Some(best) if grown.cost < best.cost => *best = grown,
                    Some(_) => {}
                    None => drop(next.insert(state.clone(), grown)),
                }
            });
        }
        let estimate = |state: State| (state.1.cost + guide.to_go(index, &state.0), state);
        states = narrow(next.into_iter().map(estimate).collect(), beam);
        history.push(states.iter().map(|state| state.1).collect());
    }
    let mut at = 0;
    let follow = |links: &Vec<Link>| {
        let link = links.get(at)?;
        at = link.parent as usize;
        Some(link.pick)
    };
    history.iter().rev().map(follow).collect()
}

fn narrow(mut states: Vec<(f64, State)>, beam: Beam) -> Vec<State> {
    states.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then_with(|| a.1.0.cmp(&b.1.0)));
    let height = |state: &State| state.0.iter().map(|demand| usize::from(demand.1)).sum::<usize>();
    // Of the safe states, the one with the lowest demands is the one that any chain can meet.
    let safe = states.iter().enumerate().filter(|(_, (_, state))| is_safe(&state.0));
    let fallback = safe.min_by_key(|(_, (_, state))| height(state)).map(|(index, _)| index);
    let mut seen: FxHashMap<Vec<u8>, usize> = FxHashMap::default();
    let mut ranked = Vec::new();
    for (index, (_, state)) in states.into_iter().enumerate() {
        let rank = seen.entry(state.0.iter().map(|demand| demand.1).collect()).or_default();
        *rank += 1;
        if Some(index) == fallback {
            ranked.push((0, state));
        } else if *rank <= beam.per_levels {
            ranked.push((*rank, state));
        }
    }
    ranked.sort_by_key(|entry| entry.0);
    ranked.into_iter().take(beam.total).map(|entry| entry.1).collect()
}
