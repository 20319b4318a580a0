use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::guide::Guide;
use super::ilp::{Limits, solve};
use super::problem::{Choice, Pick, Price, Problem, Stage};
use super::sweep::{Beam, sweep};

const TOP: u8 = 4;

/// A small graph with branches, two layouts, and a chain too short to do without bootstraps.
fn random_problem(seed: u64) -> Problem {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut stages = Vec::new();
    for index in 0..rng.random_range(3..=5usize) {
        let mut operands = Vec::from_iter(index.checked_sub(1));
        if index >= 2 && rng.random_bool(0.5) {
            operands.push(rng.random_range(0..index - 1));
        }
        let mut choice = |(input, output)| {
            let depth = if index == 0 { 0 } else { rng.random_range(1..=2) };
            let (base, bytes) = (rng.random_range(0.1..1.0), rng.random_range(0.0..2.0f64).floor());
            let prices = (0..=TOP - depth).map(|level| {
                let size = f64::from(level + 1);
                [(1.0, size), (1.3, 0.5), (2.0, 0.0)].map(|(slower, held)| Price {
                    cost: base * size * if bytes > 0.0 { slower } else { 1.0 },
                    bytes: bytes * held,
                })
            });
            Choice { input, output, depth, prices: prices.collect() }
        };
        let choices = [(0, 0), (index as u8 % 2, 1), (1, seed as u8 % 2)].map(&mut choice).to_vec();
        stages.push(Stage { operands, choices, bootstraps: vec![1.0, 2.0] });
    }
    Problem {
        stages,
        bootstrap: (0..=TOP).map(|level| 1.0 + 0.4 * f64::from(level)).collect(),
        likely_storage: 0,
    }
}

fn joins_up(problem: &Problem, earlier: &[Pick], pick: Pick) -> bool {
    let stage = earlier.len();
    problem.stages[stage].operands.iter().all(|&operand| {
        problem.choice(operand, earlier[operand]).output == problem.choice(stage, pick).input
            && earlier[operand].level >= problem.demand(stage, pick)
    })
}

fn exhaustive(problem: &Problem, picks: &mut Vec<Pick>, bytes: f64, best: &mut f64) {
    let total = problem.total(picks);
    if total.bytes > bytes || total.cost >= *best {
        return;
    }
    if picks.len() == problem.stages.len() {
        *best = total.cost;
        return;
    }
    for pick in problem.picks(picks.len()) {
        if joins_up(problem, picks, pick) {
            picks.push(pick);
            exhaustive(problem, picks, bytes, best);
            picks.pop();
        }
    }
}

fn optimum(problem: &Problem, bytes: f64) -> f64 {
    let mut best = f64::INFINITY;
    exhaustive(problem, &mut Vec::new(), bytes, &mut best);
    best
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_ilp_equals_exhaustive_search(seed: u64, bytes in 0..8u8) {
        let (problem, bytes) = (random_problem(seed), f64::from(bytes));
        let limits = Limits { bytes, steps: u64::MAX, tolerance: 0.0 };
        let found = solve(&problem, None, limits).unwrap();
        let total = problem.total(&found.picks);
        prop_assert!(found.proved && total.bytes <= bytes);
        for (stage, &pick) in found.picks.iter().enumerate() {
            prop_assert!(joins_up(&problem, &found.picks[..stage], pick));
        }
        prop_assert!((total.cost - optimum(&problem, bytes)).abs() < 1e-9);
    }

    #[test]
    fn with_no_budget_the_sweep_equals_exhaustive_search(seed: u64) {
        let problem = random_problem(seed);
        let picks = sweep(&problem, &Guide::new(&problem), 0, Beam { per_levels: usize::MAX, total: usize::MAX }).unwrap();
        prop_assert!((problem.total(&picks).cost - optimum(&problem, f64::MAX)).abs() < 1e-9);
    }
}

#[test]
fn a_solver_out_of_steps_says_so_and_still_keeps_to_the_budget() {
    let mut unproved = 0;
    for problem in (0..20).map(random_problem) {
        let found = solve(&problem, None, Limits { bytes: 2.5, steps: 0, tolerance: 0.0 }).unwrap();
        assert!(problem.total(&found.picks).bytes <= 2.5);
        unproved += usize::from(!found.proved);
    }
    assert!(unproved > 0);
}
