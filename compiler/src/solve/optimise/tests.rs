use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::decide::{Solution, column_bounds};
use super::*;
use crate::schedule::Level;

const TOP: u8 = 3;
const EFFORT: Effort = Effort { sweeps: 2, beam_width: 2, precision: 2.0, rounds: 12 };
const EXACT: Limits = Limits { steps: u64::MAX, gap: 0.0 };

/// A small graph with branches, two forms, and a chain too short to do without bootstraps.
fn random_stages(seed: u64) -> Vec<Stage> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut stages = Vec::new();
    for index in 0..rng.random_range(3..=5usize) {
        let mut operands = Vec::from_iter(index.checked_sub(1));
        if index >= 2 && rng.random_bool(0.6) {
            operands.push(rng.random_range(0..index - 1));
        }
        let mut columns = Vec::new();
        for (input, output) in [(0, 0), (index as u16 % 2, 1), (1, seed as u16 % 2)] {
            let depth = if index == 0 { 0 } else { rng.random_range(1..=2) };
            let (base, noise) = (rng.random_range(0.1..1.0), rng.random_range(0.0..1.0));
            let held = rng.random_range(0.0..2.0f64).floor();
            let plain = (0..=TOP - depth).map(|level| (level + depth, level, 0.0));
            for (from, to, bootstrap) in plain.chain([(depth, TOP, 1.5)]) {
                let size = f64::from(from + 1);
                columns.push(Column {
                    candidate: columns.len() as u32,
                    input: Port { form: input, level: Level(from) },
                    output: Port { form: output, level: Level(to) },
                    cost: base * size + bootstrap,
                    noise,
                    plaintexts: PlaintextPrice {
                        expanded_bytes: held * size,
                        compact_bytes: held * 0.5,
                        expanding: held * 0.3 * base * size,
                        encoding: held * rng.random_range(0.0..1.0),
                    },
                });
            }
        }
        stages.push(Stage { operands, columns });
    }
    stages
}

fn joins_up(stages: &[Stage], earlier: &[Column], column: &Column) -> bool {
    stages[earlier.len()].operands.iter().all(|&at| earlier[at].output.serves(column.input))
}

/// The least cost of storage, by duality: the most that any rate for a byte can prove.
fn storage_cost(columns: &[Column], bytes: f64) -> f64 {
    let prices = || columns.iter().map(|column| column.plaintexts);
    let at = |rate: f64| {
        let least = prices().map(|p| {
            let held = (rate * p.expanded_bytes).min(p.expanding + rate * p.compact_bytes);
            held.min(p.expanding + p.encoding)
        });
        least.sum::<f64>() - rate * bytes
    };
    let corners = prices().flat_map(|p| {
        let direct = (p.expanding + p.encoding) / p.expanded_bytes;
        [p.expanding / (p.expanded_bytes - p.compact_bytes), p.encoding / p.compact_bytes, direct]
    });
    corners.filter(|rate| rate.is_finite()).map(at).fold(0.0, f64::max)
}

/// Visits every selection within the budget, with its cost.
fn every_selection(
    stages: &[Stage],
    budget: Budget,
    chosen: &mut Vec<Column>,
    visit: &mut impl FnMut(&[Column], f64),
) {
    let Some(stage) = stages.get(chosen.len()) else {
        if chosen.iter().map(|column| column.noise).sum::<f64>() <= budget.noise {
            let cost: f64 = chosen.iter().map(|column| column.cost).sum();
            visit(chosen, cost + storage_cost(chosen, budget.bytes));
        }
        return;
    };
    for column in &stage.columns {
        if joins_up(stages, chosen, column) {
            chosen.push(*column);
            every_selection(stages, budget, chosen, visit);
            chosen.pop();
        }
    }
}

/// A problem, with the budget on noise widened if the incumbent needs that.
fn prepared(stages: &[Stage], budget: Budget) -> (Problem, Budget, Incumbent) {
    let problem = Problem::new(stages.to_vec()).unwrap();
    let incumbent = find_incumbent(&problem, budget, Penalties::default(), EFFORT).unwrap();
    let noise = incumbent.noise_budget;
    (problem, Budget { noise, ..budget }, incumbent)
}

fn solved(stages: &[Stage], budget: Budget, limits: Limits) -> (Solution, Budget, f64) {
    let (problem, budget, incumbent) = prepared(stages, budget);
    let mut optimum = f64::INFINITY;
    every_selection(stages, budget, &mut Vec::new(), &mut |_, cost| optimum = optimum.min(cost));
    (decide(&problem, budget, incumbent, limits), budget, optimum)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_pruned_ilp_equals_exhaustive_search(seed: u64, bytes in 0..8u8, noise in 1.0..4.0) {
        let stages = random_stages(seed);
        let (found, budget, optimum) = solved(&stages, Budget { bytes: bytes.into(), noise }, EXACT);
        let Solution { selection, bound, ending } = found;
        prop_assert_eq!(ending, Ending::Finished);
        prop_assert!(selection.bytes() <= budget.bytes + 1e-6 && selection.noise() <= budget.noise + 1e-6);
        for (stage, column) in selection.columns.iter().enumerate() {
            prop_assert!(joins_up(&stages, &selection.columns[..stage], column));
        }
        prop_assert!((selection.cost() - optimum).abs() < 1e-6 && (bound - optimum).abs() < 1e-6);
    }

    #[test]
    fn no_selection_costs_less_than_any_of_its_columns_bounds(seed: u64, bytes in 0..8u8, noise in 1.0..4.0) {
        let stages = random_stages(seed);
        let (problem, budget, incumbent) = prepared(&stages, Budget { bytes: bytes.into(), noise });
        let (_, bounds) = column_bounds(&problem, budget, &incumbent);
        every_selection(&stages, budget, &mut Vec::new(), &mut |chosen, cost| {
            for ((column, stage), bounds) in chosen.iter().zip(&problem.stages).zip(&bounds) {
                let at = stage.columns.iter().position(|each| each.candidate == column.candidate);
                assert!(bounds[at.expect("a usable column is kept")] <= cost + 1e-9);
            }
        });
    }
}

#[test]
fn bounds_rule_out_most_columns() {
    let (mut all, mut open) = (0, 0);
    for stages in (0..20).map(random_stages) {
        let (problem, budget, incumbent) = prepared(&stages, Budget { bytes: 99.0, noise: 99.0 });
        let (_, bounds) = column_bounds(&problem, budget, &incumbent);
        all += problem.columns();
        open +=
            bounds.iter().flatten().filter(|&&b| b <= incumbent.selection.cost() + 1e-9).count();
    }
    assert!(3 * open < all, "{open} of {all}");
}

#[test]
fn a_solver_out_of_steps_says_so_and_its_bound_still_holds() {
    let mut unproved = 0;
    for stages in (0..40).map(random_stages) {
        let limits = Limits { steps: 0, ..EXACT };
        let (found, _, optimum) = solved(&stages, Budget { bytes: 2.5, noise: 1.5 }, limits);
        assert!(found.selection.bytes() <= 2.5 + 1e-6 && found.bound <= optimum + 1e-6);
        unproved += usize::from(found.ending == Ending::OutOfSteps);
    }
    assert!(unproved > 0);
}
