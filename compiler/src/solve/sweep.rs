//! Dynamic programming from the outputs back to the input, with no memory budget.
//!
//! A state says, for each tensor that later stages read, the layout and level that they need.
//! The sweep is exact while the states fit its beam. It prices parameter sets quickly, and gives
//! the ILP its columns.

use rustc_hash::FxHashMap;

use super::problem::{Pick, Problem};

/// A layout and a level.
type Demand = (u8, u8);

#[derive(Clone, Copy)]
struct Link {
    cost: f64,
    /// The state that it grew from, one stage later.
    parent: u32,
    pick: Pick,
}

/// How many states survive each stage.
#[derive(Clone, Copy, Debug)]
pub struct Beam {
    /// Among those that need the same levels. Only they can be compared fairly.
    pub per_levels: usize,
    pub total: usize,
}

/// The cheapest picks found with plaintexts under one storage; `None` if the chain is too short.
pub fn sweep(problem: &Problem, storage: u8, beam: Beam) -> Option<Vec<Pick>> {
    let mut live: Vec<usize> = Vec::new();
    let mut states = vec![(Vec::new(), Link { cost: 0.0, parent: 0, pick: Pick::default() })];
    let mut history: Vec<Vec<Link>> = Vec::new();
    for index in (0..problem.stages.len()).rev() {
        let own = live.iter().position(|&stage| stage == index);
        live.retain(|&stage| stage != index);
        let mut place = |&operand: &usize| {
            live.iter().position(|&stage| stage == operand).unwrap_or_else(|| {
                live.push(operand);
                live.len() - 1
            })
        };
        let places: Vec<_> = problem.stages[index].operands.iter().map(&mut place).collect();
        states = narrow(extend(problem, index, storage, &states, own, &places), beam);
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

/// Meets each state's demand on a stage, at `own`, and passes demands on to its operands' `places`.
fn extend(
    problem: &Problem,
    index: usize,
    storage: u8,
    states: &[(Vec<Demand>, Link)],
    own: Option<usize>,
    places: &[usize],
) -> Vec<(Vec<Demand>, Link)> {
    let mut next: FxHashMap<Vec<Demand>, Link> = FxHashMap::default();
    let (mut others, mut demands) = (Vec::new(), Vec::new());
    for (parent, (state, link)) in states.iter().enumerate() {
        others.clone_from(state);
        let wanted: Option<Demand> = own.map(|at| others.remove(at));
        for (choice, option) in problem.stages[index].choices.iter().enumerate() {
            let clashes = |&at: &usize| others.get(at).is_some_and(|held| held.0 != option.input);
            if wanted.is_some_and(|wanted| wanted.0 != option.output) || places.iter().any(clashes)
            {
                continue;
            }
            for bootstrap in [false, true] {
                let level = wanted.map_or(0, |wanted| wanted.1);
                let pick = Pick { choice: choice as u16, storage, level, bootstrap };
                let Some(price) = problem.price(index, pick) else { continue };
                let needed = problem.demand(index, pick);
                demands.clone_from(&others);
                for &at in places {
                    match demands.get_mut(at) {
                        Some(held) => held.1 = needed.max(held.1),
                        None => demands.push((option.input, needed)),
                    }
                }
                let grown = Link { cost: link.cost + price.cost, parent: parent as u32, pick };
                match next.get_mut(&demands) {
                    Some(best) if grown.cost < best.cost => *best = grown,
                    Some(_) => {}
                    None => drop(next.insert(demands.clone(), grown)),
                }
            }
        }
    }
    next.into_iter().collect()
}

fn narrow(mut states: Vec<(Vec<Demand>, Link)>, beam: Beam) -> Vec<(Vec<Demand>, Link)> {
    states.sort_unstable_by(|a, b| a.1.cost.total_cmp(&b.1.cost).then_with(|| a.0.cmp(&b.0)));
    let mut seen: FxHashMap<Vec<u8>, usize> = FxHashMap::default();
    let mut ranked = Vec::new();
    for state in states {
        let rank = seen.entry(state.0.iter().map(|demand| demand.1).collect()).or_default();
        *rank += 1;
        // First layouts always join up, so with them no beam ends in a dead end.
        let safe = state.0.iter().all(|demand| demand.0 == 0);
        if safe || *rank <= beam.per_levels {
            let height: usize = state.0.iter().map(|demand| usize::from(demand.1)).sum();
            ranked.push((if safe { 0 } else { *rank }, height, state));
        }
    }
    if ranked.len() > beam.total {
        // The lowest demands are the ones that any chain can meet.
        let lowest = ranked.iter().filter(|entry| entry.0 == 0).map(|entry| entry.1).min();
        ranked.sort_by_key(|entry| (entry.0, Some(entry.1) != lowest));
        ranked.truncate(beam.total);
    }
    ranked.into_iter().map(|entry| entry.2).collect()
}
