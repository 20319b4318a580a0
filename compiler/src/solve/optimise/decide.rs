//! Rules out columns by their bounds, and lets the integer program choose among all the others.

use tracing::info;

use super::ilp::{Limits, branch_and_bound};
use super::incumbent::Incumbent;
use super::problem::{Budget, Column, Problem, Selection, Stage};
use super::relaxation::Relaxation;

/// The relaxation stops after this many sweeps, or when one gains this share of what is left.
const MOST_SWEEPS: usize = 60;
const STALLED: f64 = 0.002;
/// The simplex method takes about a second on this many. Of more, those with the lowest bounds are
/// kept, and the proved gap allows for the others.
const MOST_COLUMNS: usize = 1500;
const ATTEMPTS: usize = 4;
/// The share by which the program may pass the budget for noise, as it leaves out tiny terms.
pub const OVERRUN: f64 = 2e-3;
/// The share of a cost that rounding may have moved it by.
const ROUNDING: f64 = 1e-9;

#[derive(Debug)]
pub struct Solution {
    pub selection: Selection,
    /// No selection within the budget costs less.
    pub bound: f64,
    pub ending: Ending,
}

/// Why the integer program's solver stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    Finished,
    OutOfSteps,
    Failed(String),
}

/// The best selection within the budget, which the incumbent must meet.
pub fn decide(problem: &Problem, budget: Budget, incumbent: Incumbent, limits: Limits) -> Solution {
    let ceiling = incumbent.selection.cost();
    let (relaxed, bounds) = column_bounds(problem, budget, &incumbent);
    info!("a beam search found a cost of {ceiling:.4}, and the relaxation proves {relaxed:.4}");

    let mut solution =
        Solution { selection: incumbent.selection, bound: relaxed, ending: Ending::Finished };
    if relaxed.is_nan() {
        let ending = Ending::Failed("a cost or a noise is not a number".into());
        return Solution { bound: 0.0, ending, ..solution };
    }
    // The simplex method can meet a singular basis. A smaller program takes another path.
    for most in (0..ATTEMPTS).map(|attempt| MOST_COLUMNS >> attempt) {
        let cutoff = cutoff(&bounds, ceiling * (1.0 + ROUNDING), most + problem.stages.len());
        let core = core(problem, &bounds, cutoff, &solution.selection);
        info!("{} of {} columns have bounds under {cutoff:.4}", core.columns(), problem.columns());
        match branch_and_bound(&core.stages, budget, limits, ceiling.max(f64::MIN_POSITIVE)) {
            Err(error) => solution.ending = Ending::Failed(error.to_string()),
            Ok(outcome) => {
                let is_no_worse = |found: &Selection| {
                    found.cost() <= ceiling * (1.0 + ROUNDING)
                        && found.noise() <= budget.noise * (1.0 + OVERRUN)
                };
                let selection = outcome.selection.filter(is_no_worse).unwrap_or(solution.selection);
                let bound = relaxed.max(outcome.bound.min(cutoff)).min(selection.cost());
                let ending =
                    if outcome.out_of_steps { Ending::OutOfSteps } else { Ending::Finished };
                return Solution { selection, bound, ending };
            }
        }
    }
    solution
}

/// The problem with only the columns whose bounds are under the cutoff, and the known ones.
fn core(problem: &Problem, bounds: &[Vec<f64>], cutoff: f64, known: &Selection) -> Problem {
    let survivors = |((stage, bounds), known): ((&Stage, &Vec<f64>), &Column)| {
        let is_known = |it: &Column| (it.candidate, it.output) == (known.candidate, known.output);
        let columns = stage.columns.iter().zip(bounds);
        let kept = columns.filter(|&(column, &bound)| bound < cutoff || is_known(column));
        Stage { operands: stage.operands.clone(), columns: kept.map(|pair| *pair.0).collect() }
    };
    let stages = problem.stages.iter().zip(bounds).zip(&known.columns);
    Problem::new(stages.map(survivors).collect()).expect("the known columns join up")
}

/// A bound on all selections, and one on those that take each column.
pub fn column_bounds(
    problem: &Problem,
    budget: Budget,
    incumbent: &Incumbent,
) -> (f64, Vec<Vec<f64>>) {
    let at_first = |column: &Column| match column.noise > budget.noise {
        true => f64::INFINITY,
        false => f64::NEG_INFINITY,
    };
    let stages = problem.stages.iter();
    let mut bounds: Vec<Vec<_>> =
        stages.map(|it| it.columns.iter().map(at_first).collect()).collect();
    let mut relaxation = Relaxation::new(problem);
    relaxation.penalise(incumbent.penalties, budget);
    for _ in 0..MOST_SWEEPS {
        let before = relaxation.bound;
        relaxation.ascend(|stage, found| {
            bounds[stage].iter_mut().zip(found).for_each(|(known, new)| *known = known.max(new));
        });
        let left = (incumbent.selection.cost() - relaxation.bound).max(ROUNDING * before.abs());
        if before.is_finite() && relaxation.bound - before <= STALLED * left {
            break;
        }
    }
    (relaxation.bound, bounds)
}

/// The bound from which columns are left out.
fn cutoff(bounds: &[Vec<f64>], ceiling: f64, most: usize) -> f64 {
    let mut open: Vec<f64> = bounds.iter().flatten().copied().filter(|&b| b < ceiling).collect();
    match open.len() > most {
        true => *open.select_nth_unstable_by(most, f64::total_cmp).1,
        false => ceiling,
    }
}
