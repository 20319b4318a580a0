//! The integer program: one binary column for each pick, over the whole graph, under a memory budget.

use std::collections::BTreeSet;

use good_lp::{Expression, ProblemVariables, SolverModel, Variable, variable};

use super::guide::Guide;
use super::problem::{Pick, Problem, STORAGES};
use super::sweep::{Beam, sweep};

/// A problem with no more picks than this gets a column for every one.
const ALL_COLUMNS: usize = 400;
const BEAM: Beam = Beam { per_levels: 8, total: 2000 };

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Memory for plaintexts.
    pub bytes: f64,
    /// Branch-and-bound nodes.
    pub steps: u64,
    /// Stop once no plan can be better by more than this.
    pub tolerance: f64,
}

#[derive(Debug)]
pub struct Solution {
    pub picks: Vec<Pick>,
    /// False if the steps ran out first.
    pub proved: bool,
}

/// The best picks within the limits, or `None` if the chain is too short for any.
/// `known` are picks found earlier, which it will not do worse than.
pub fn solve(problem: &Problem, known: Option<&[Pick]>, limits: Limits) -> Option<Solution> {
    let stages = 0..problem.stages.len();
    let mut seeds: Vec<Vec<Pick>> = Vec::from_iter(known.map(<[Pick]>::to_vec));
    let guide = Guide::new(problem);
    for storage in 0..STORAGES as u8 {
        let Some(picks) = sweep(problem, &guide, storage, BEAM) else { continue };
        let fits = problem.total(&picks).bytes <= limits.bytes;
        seeds.push(picks);
        if fits && storage == 0 {
            break;
        }
    }
    let every = stages.clone().flat_map(|stage| problem.picks(stage));
    let small = every.take(ALL_COLUMNS + 1).count() <= ALL_COLUMNS;
    let columns = stages.map(|stage| match small {
        true => problem.picks(stage).collect(),
        false => seeds.iter().flat_map(|seed| problem.storages(stage, seed[stage])).collect(),
    });
    let columns: Vec<BTreeSet<Pick>> = columns.collect();

    seeds.retain(|seed| problem.total(seed).bytes <= limits.bytes);
    let cost = |picks: &Vec<Pick>| problem.total(picks).cost;
    let gap = seeds.first().map_or(0.0, |seed| limits.tolerance / cost(seed).max(limits.tolerance));
    let (found, proved) = branch_and_bound(problem, &columns, limits, gap);
    let picks = found.into_iter().chain(seeds).min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
    Some(Solution { picks, proved })
}

fn branch_and_bound(
    problem: &Problem,
    columns: &[BTreeSet<Pick>],
    limits: Limits,
    gap: f64,
) -> (Option<Vec<Pick>>, bool) {
    let mut variables = ProblemVariables::new();
    let mut declare = |pick: &Pick| (*pick, variables.add(variable().binary()));
    let columns: Vec<Vec<(Pick, Variable)>> =
        columns.iter().map(|picks| picks.iter().map(&mut declare).collect()).collect();
    let (mut cost, mut share) = (Expression::default(), Expression::default());
    for (stage, picks) in columns.iter().enumerate() {
        for &(pick, column) in picks {
            let price = problem.price(stage, pick).unwrap_or_default();
            cost.add_mul(price.cost, column);
            share.add_mul(price.bytes / limits.bytes.max(1.0), column);
        }
    }
    let mut model = variables.minimise(cost).using(good_lp::microlp);
    model.add_constraint(share.leq(limits.bytes.min(1.0)));
    let any = |stage: usize, holds: &dyn Fn(Pick) -> bool| -> Expression {
        columns[stage].iter().filter(|column| holds(column.0)).map(|column| column.1).sum()
    };
    for (reader, stage) in problem.stages.iter().enumerate() {
        model.add_constraint(any(reader, &|_| true).eq(1));
        let input = |pick| problem.choice(reader, pick).input;
        let needs =
            columns[reader].iter().map(|&(pick, _)| (input(pick), problem.demand(reader, pick)));
        for (layout, level) in needs.collect::<BTreeSet<_>>() {
            // Whoever reads a layout at some level or above must find it there. Stated for each
            // threshold, this keeps the relaxation tight, so that few branches are needed.
            for &operand in &stage.operands {
                let read = |pick| input(pick) == layout && problem.demand(reader, pick) >= level;
                let offered = |pick: Pick| {
                    problem.choice(operand, pick).output == layout && pick.level >= level
                };
                model.add_constraint(any(reader, &read).leq(any(operand, &offered)));
            }
        }
    }

    // good_lp offers only a limit by the clock, which would make plans differ from run to run.
    let mut options = microlp::SolveOptions::default();
    (options.node_limit, options.mip_gap) = (Some(limits.steps), gap);
    let Ok(outcome) = model.as_inner().solve_with(options) else { return (None, false) };
    let proved = outcome.termination_reason() != microlp::TerminationReason::NodeLimit;
    let picks = outcome.solution().and_then(|solution| {
        let mut chosen = solution.iter().map(|(_, value)| value > 0.5);
        let pick = |picks: &Vec<(Pick, Variable)>| {
            picks.iter().zip(&mut chosen).filter(|(_, chosen)| *chosen).last().map(|(c, _)| c.0)
        };
        columns.iter().map(pick).collect()
    });
    (picks, proved)
}
