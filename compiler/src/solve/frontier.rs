//! The states of a walk from the outputs back to the input.
//!
//! A state says, for each tensor that later stages read, the layout and level that they need.

use super::problem::{Pick, Problem};

/// A layout and a level.
pub type Demand = (u8, u8);

/// How one stage changes the list of tensors that are waited for.
pub struct Frontier {
    pub stage: usize,
    /// Where the stage itself is in the list before it, unless nothing reads it.
    own: Option<usize>,
    /// Where its operands are in the list after it.
    places: Vec<usize>,
}

/// One for each stage, the last stage first.
pub fn frontiers(problem: &Problem) -> Vec<Frontier> {
    let mut live: Vec<usize> = Vec::new();
    let frontier = |stage: usize| {
        let own = live.iter().position(|&waiting| waiting == stage);
        live.retain(|&waiting| waiting != stage);
        let place = |&operand: &usize| {
            live.iter().position(|&waiting| waiting == operand).unwrap_or_else(|| {
                live.push(operand);
                live.len() - 1
            })
        };
        Frontier { stage, own, places: problem.stages[stage].operands.iter().map(place).collect() }
    };
    (0..problem.stages.len()).rev().map(frontier).collect()
}

impl Frontier {
    /// Visits each pick that meets a state's demand on the stage, with its cost and the next state.
    pub fn expand(
        &self,
        problem: &Problem,
        storage: u8,
        state: &[Demand],
        mut visit: impl FnMut(Pick, f64, &Vec<Demand>),
    ) {
        let (mut others, mut next) = (state.to_vec(), Vec::new());
        let wanted = self.own.map(|at| others.remove(at));
        for (index, choice) in problem.stages[self.stage].choices.iter().enumerate() {
            let clashes = |&at: &usize| others.get(at).is_some_and(|held| held.0 != choice.input);
            if wanted.is_some_and(|wanted| wanted.0 != choice.output)
                || self.places.iter().any(clashes)
            {
                continue;
            }
            for bootstrap in [false, true] {
                let level = wanted.map_or(0, |wanted| wanted.1);
                let pick = Pick { choice: index as u16, storage, level, bootstrap };
                let Some(price) = problem.price(self.stage, pick) else { continue };
                let needed = problem.demand(self.stage, pick);
                next.clone_from(&others);
                for &at in &self.places {
                    match next.get_mut(at) {
                        Some(held) => held.1 = needed.max(held.1),
                        None => next.push((choice.input, needed)),
                    }
                }
                visit(pick, price.cost, &next);
            }
        }
    }
}
