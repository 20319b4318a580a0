//! Chooses parameters, and each node's ring, layout, method, level, bootstrap and storage.
//!
//! `costed` lists the candidates, and `search` finds what all layers share. `optimise` then solves
//! the integer program under the winning configuration.

mod costed;
mod optimise;
mod search;

use hyphen_plans::costs::CostTable;
use tracing::info;

use crate::error::CompileError;
use crate::ir::Circuit;
use crate::options::{Options, Packing, Segments};
use crate::schedule::{Scale, Schedule};
use costed::decisions;
use optimise::{
    Budget, Effort, Ending, Incumbent, Limits, OVERRUN, Selection, better, decide, find_incumbent,
    fit_storage,
};
use search::{Priced, Space, Task, plaintext_budget, search, seconds};

const DEFAULT_STEPS: u64 = 400;
/// The share of the predicted time within which a plan counts as optimal.
const TOLERANCE: f64 = 0.005;
const THOROUGH: Effort = Effort { sweeps: 6, beam_width: 600, precision: 1.2, rounds: 12 };
/// For a network that misses its error at the working scale. A bootstrap cannot take it, and a
/// product of two such tensors still fits the prime that it is rescaled by.
const PRECISE_SCALE: Scale = Scale(44);

/// What the solver may use, beyond what the options say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Techniques {
    All,
    /// One ring and no double hoisting, which need the fewest keys and the least scratch space.
    Frugal,
}

/// The best schedule for a circuit. `plaintext_room` says how much memory a schedule's keys and
/// ciphertexts leave, which only its instructions can tell.
pub fn solve(
    circuit: &Circuit,
    options: &Options,
    costs: &CostTable,
    techniques: Techniques,
    noise_budget: f64,
    plaintext_room: impl Fn(&Schedule) -> u64,
) -> Result<Schedule, CompileError> {
    let is_auto = options.packing == Packing::Auto;
    let hoists = is_auto && techniques == Techniques::All;
    let networks = search::networks(&circuit.network, options);
    let noise = noise_budget / (1.0 + OVERRUN);
    let task = Task { circuit, full_scale: Scale::WORKING, options, costs, noise, hoists };

    let mut best = search(task, &networks)?;
    if best.1.score.missed_bits > 0.0
        && let Ok(found) = search(Task { full_scale: PRECISE_SCALE, ..task }, &networks)
        && found.1.score < best.1.score
    {
        best = found;
    }
    let mut schedule = settle(&best.0, best.1, options, plaintext_room);
    if options.segments.is_some_and(|count| count != Segments::ONE) && !schedule.uses_prcr() {
        schedule.notes.push(
            "--segments changed no layer. PRCR needs square activations, tensors of several \
             ciphertexts, and a number of rows that is not a power of two."
                .into(),
        );
    }
    Ok(schedule)
}

/// Solves the integer program under the winning configuration.
fn settle(
    space: &Space,
    priced: Priced,
    options: &Options,
    plaintext_room: impl Fn(&Schedule) -> u64,
) -> Schedule {
    let Priced { configuration, incumbent, needs, budget, score } = priced;
    let schedule = |selection: &Selection, rings| Schedule {
        network: space.candidates.network.clone(),
        rings,
        paired: space.candidates.paired,
        decisions: decisions(&space.candidates, selection),
        gap: 0.0,
        notes: Vec::new(),
    };
    let room = plaintext_room(&schedule(&incumbent.selection, needs.rings.clone()));
    let bytes = plaintext_budget(room as f64, &incumbent.selection, options);
    let budget = Budget { bytes, ..budget };
    let scouted = fit_storage(incumbent.selection.columns.clone(), bytes).0;

    let problem = space.problem(configuration).expect("it was priced");
    let found = find_incumbent(&problem, budget, incumbent.penalties, THOROUGH);
    let Incumbent { penalties, noise_budget, .. } = *found.as_ref().unwrap_or(&incumbent);
    let budget = Budget { noise: noise_budget, ..budget };
    let selection = better(found.map(|found| found.selection), scouted.clone(), budget);
    let budget = Budget { noise: noise_budget.max(selection.noise()), ..budget };
    let steps = options.solver_steps.unwrap_or(DEFAULT_STEPS);
    let gap = TOLERANCE * seconds(selection.cost(), options.objective) / selection.cost();
    let solution = decide(
        &problem,
        budget,
        Incumbent { selection, noise_budget, penalties },
        Limits { steps, gap },
    );

    // The program does not see keys, so its choice may pass a limit that the first one met.
    let meets_limit = |found: &_| {
        space.score(&solution.selection, found, budget).excess_keys <= score.excess_keys
    };
    let (selection, needs) =
        match space.requirements(configuration, &solution.selection).filter(meets_limit) {
            Some(found) => (solution.selection, found),
            None => (scouted, needs),
        };
    let mut schedule = schedule(&selection, needs.rings);
    schedule.gap = (1.0 - solution.bound / selection.cost()).clamp(0.0, 1.0);
    info!(
        "the integer program chose a cost of {:.4}, proved within {:.2}% of the least; the plaintexts \
         take {:.0}% of their memory, and the noise {:.0}% of its budget",
        selection.cost(),
        100.0 * schedule.gap,
        100.0 * selection.bytes() / bytes.max(1.0),
        100.0 * selection.noise() / budget.noise,
    );
    schedule.notes.extend(match solution.ending {
        Ending::OutOfSteps if schedule.gap > gap => Some(format!(
            "The solver used all of its {steps} steps. No plan over the same candidates is more \
             than {:.1}% cheaper; --solver-steps gives it more.",
            100.0 * schedule.gap
        )),
        Ending::Failed(cause) => Some(format!(
            "The integer program's solver failed ({cause}), so this is the beam search's plan."
        )),
        Ending::Finished | Ending::OutOfSteps => None,
    });
    schedule
}
