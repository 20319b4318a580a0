//! Chooses parameters, layouts, methods, levels and bootstraps.
//!
//! A search over rings, placements and modulus chains prices each with a quick sweep. The winner
//! goes to the ILP, which adds the memory budget.

mod catalogue;
mod chain;
mod frontier;
mod guide;
mod ilp;
mod problem;
mod search;
mod setting;
mod sweep;
mod variants;
mod work;

use hyphen_plans::costs::CostTable;

use crate::error::CompileError;
use crate::ir::Network;
use crate::options::{Options, Segments};
use crate::schedule::Schedule;

const DEFAULT_STEPS: u64 = 400;
/// The share of the predicted time within which a plan counts as optimal.
const TOLERANCE: f64 = 0.005;

/// The best schedule for a network of linear maps, sums, products and series.
pub fn solve(
    network: &Network,
    options: &Options,
    costs: &CostTable,
) -> Result<Schedule, CompileError> {
    let networks = variants::networks(network, options);
    let (setting, trial) = search::search(&networks, options, costs)?;
    let problem = setting.problem(trial.chain, costs);
    let steps = options.solver_steps.unwrap_or(DEFAULT_STEPS);
    let limits =
        ilp::Limits { bytes: trial.spare_bytes, steps, tolerance: TOLERANCE * trial.seconds };
    let solution = ilp::solve(&problem, Some(&trial.picks), limits);
    let (picks, proved) =
        solution.map_or((trial.picks, false), |found| (found.picks, found.proved));
    let unproved = format!(
        "The solver used all of its {steps} steps. This is the best plan that it found; \
         --solver-steps gives it more."
    );
    let mut schedule = Schedule {
        network: setting.catalogue.network.clone(),
        params: setting.tight_spec(trial.chain, &picks).0,
        paired: setting.catalogue.paired,
        decisions: setting.catalogue.steps(&picks),
        notes: Vec::from_iter((!proved).then_some(unproved)),
    };
    if options.segments.is_some_and(|count| count != Segments::ONE) && !schedule.uses_prcr() {
        schedule.notes.push(
            "--segments changed no layer. PRCR needs square activations, tensors of several \
             ciphertexts, and a number of rows that is not a power of two."
                .into(),
        );
    }
    Ok(schedule)
}

#[cfg(test)]
mod tests;
