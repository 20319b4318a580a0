//! The integer program: a binary variable for each column, rows that join forms and levels along
//! every edge, and a row each for memory and noise. Storage is two shares for each column.

use std::collections::BTreeSet;

use good_lp::{Expression, ProblemVariables, SolverModel, Variable, variable};

use super::problem::{Budget, Column, Port, Selection, Stage};
use crate::schedule::StorageShares;

/// A coefficient under this is left out, as it would make the simplex method's matrices singular.
const NEGLIGIBLE: f64 = 1e-5;

/// When branch and bound stops.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Branch-and-bound nodes.
    pub steps: u64,
    /// No selection can be cheaper by more than this share.
    pub gap: f64,
}

#[derive(Debug)]
pub struct Outcome {
    /// `None` if the steps ran out before any was found.
    pub selection: Option<Selection>,
    /// No selection of these columns costs less.
    pub bound: f64,
    pub out_of_steps: bool,
}

struct Unknowns {
    column: Column,
    chosen: Variable,
    /// The shares that are compact and on the way, if memory may be short.
    storage: Option<[Variable; 2]>,
}

/// `unit` is about what a selection costs: the simplex method needs numbers near 1.
pub fn branch_and_bound(
    stages: &[Stage],
    budget: Budget,
    limits: Limits,
    unit: f64,
) -> Result<Outcome, microlp::Error> {
    let largest = |stage: &Stage| {
        stage.columns.iter().map(|column| column.plaintexts.expanded_bytes).fold(0.0, f64::max)
    };
    let most_bytes: f64 = stages.iter().map(largest).sum();
    let mut variables = ProblemVariables::new();
    let mut declare = |&column: &Column| {
        let chosen = variables.add(variable().binary());
        let may_not_fit = most_bytes > budget.bytes && column.plaintexts.expanded_bytes > 0.0;
        let storage = may_not_fit.then(|| [(); 2].map(|()| variables.add(variable().clamp(0, 1))));
        Unknowns { column, chosen, storage }
    };
    let unknowns: Vec<Vec<_>> =
        stages.iter().map(|stage| stage.columns.iter().map(&mut declare).collect()).collect();

    let [mut cost, mut bytes, mut noise] = [(); 3].map(|()| Expression::default());
    let mut rows = Vec::new();
    for &Unknowns { column, chosen, storage } in unknowns.iter().flatten() {
        cost.add_mul(column.cost / unit, chosen);
        noise.add_mul(significant(column.noise / budget.noise), chosen);
        if let Some([compact, on_the_way]) = storage {
            let price = column.plaintexts;
            cost.add_mul(price.expanding / unit, compact);
            cost.add_mul((price.expanding + price.encoding) / unit, on_the_way);
            bytes.add_mul(
                significant(price.expanded_bytes / most_bytes),
                chosen - compact - on_the_way,
            );
            bytes.add_mul(significant(price.compact_bytes / most_bytes), compact);
            rows.push((compact + on_the_way).leq(chosen));
        }
    }
    rows.extend([noise.leq(1), bytes.leq(budget.bytes / most_bytes.max(1.0))]);
    for (stage, own) in stages.iter().zip(&unknowns) {
        rows.push(any(own, |_| true).eq(1));
        // Whoever reads a form at some level or above must find it there. Stated for each
        // threshold, this keeps the relaxation tight, so that few branches are needed.
        for demand in own.iter().map(|each| each.column.input).collect::<BTreeSet<Port>>() {
            for &operand in &stage.operands {
                let offered = any(&unknowns[operand], |column| column.output.serves(demand));
                rows.push(any(own, |column| column.input.serves(demand)).leq(offered));
            }
        }
    }
    let model = variables.minimise(cost).using(good_lp::microlp).with_all(rows);

    // good_lp offers only a limit by the clock, which would make plans differ from run to run.
    let mut options = microlp::SolveOptions::default();
    (options.node_limit, options.mip_gap) = (Some(limits.steps), limits.gap);
    let outcome = model.as_inner().solve_with(options)?;
    let values = outcome.solution().map(|found| found.iter().map(|(_, value)| value).collect());
    Ok(Outcome {
        selection: values.map(|values| selection(&unknowns, values)),
        bound: outcome.stats().best_bound.map_or(f64::NEG_INFINITY, |bound| bound * unit),
        out_of_steps: outcome.termination_reason() == microlp::TerminationReason::NodeLimit,
    })
}

fn significant(coefficient: f64) -> f64 {
    if coefficient < NEGLIGIBLE { 0.0 } else { coefficient }
}

fn any(unknowns: &[Unknowns], holds: impl Fn(&Column) -> bool) -> Expression {
    unknowns.iter().filter(|each| holds(&each.column)).map(|each| each.chosen).sum()
}

/// Reads the variables' values, which come in the order of their declaration.
fn selection(unknowns: &[Vec<Unknowns>], values: Vec<f64>) -> Selection {
    let mut values = values.into_iter();
    let mut next = || values.next().unwrap_or(0.0).clamp(0.0, 1.0);
    let mut selection = Selection { columns: Vec::new(), storage: Vec::new() };
    for each in unknowns.iter().flatten() {
        let is_chosen = next() > 0.5;
        let shares = each.storage.map(|_| StorageShares { compact: next(), on_the_way: next() });
        if is_chosen {
            selection.columns.push(each.column);
            selection.storage.push(shares.unwrap_or_default());
        }
    }
    selection
}
