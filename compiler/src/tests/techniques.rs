//! Double hoisting, several rings and shared primes, alone and together.

use hyphen_plans::memory::{footprint, planned_budget};
use hyphen_plans::program::{self, Instruction};
use hyphen_plans::weights::PlaintextId;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;

/// Residual blocks on tensors that halve twice.
fn shrinking_network(seed: u64) -> Sketch {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let shape = Shape::new(32, 16, 16);
    let mut sketch = Sketch::random(rng, shape);
    let halving = Window { stride: 2, ..SAME_3 };
    for to in [Shape::new(16, 8, 8), Shape::new(16, 4, 4)] {
        let x = sketch.convolve(rng, sketch.last(), to, 1, [halving; 2]);
        sketch.square(x);
        sketch.block(rng);
    }
    sketch
}

fn any(plan: &Plan, holds: impl Fn(&Instruction) -> bool) -> bool {
    plan.program.instructions.iter().any(holds)
}

fn uses_imaginary_parts(each: &Instruction) -> bool {
    matches!(&each.op, program::Op::Transform(transform) if transform.imaginary.is_some())
}

fn shares_its_prime(each: &Instruction) -> bool {
    matches!(each.op, program::Op::Multiply { .. }) && !each.rescale
}

#[test]
fn a_shrinking_network_uses_all_three_and_keeps_its_answer() {
    let sketch = shrinking_network(1);
    let plan = sketch.checked_plan(&small_ring(Packing::Auto));
    assert!(any(&plan, uses_imaginary_parts) && any(&plan, shares_its_prime));
    assert!(any(&plan, |each| matches!(each.op, program::Op::ChangeRing { .. })));
    sketch.assert_encrypted(&plan, None);
}

#[test]
fn a_bootstrap_visits_the_largest_ring_and_comes_back() {
    let (mut sketch, rng) = (shrinking_network(2), &mut ChaCha8Rng::seed_from_u64(2));
    for _ in 0..8 {
        sketch.block(rng);
    }
    let mut plan = sketch.checked_plan(&small_ring(Packing::Auto));
    let largest = plan.interface.rings[0].params.log_n;
    let is_bootstrap = |each: &Instruction| matches!(each.op, program::Op::Bootstrap { .. });
    let first = plan.program.instructions.iter().position(is_bootstrap).unwrap();
    assert!(plan.program.instructions[first..].iter().any(|each| each.log_n < largest));
    sketch.assert_encrypted(&plan, None);

    let fewer = Options { max_keys: Some(20), ..Options::default() };
    crate::budget::fit_keys(&mut plan, &fewer).unwrap();
    sketch.assert_encrypted(&plan, None);
}

#[test]
fn the_papers_packings_use_none_of_them() {
    for packing in [Packing::Hyphen, Packing::Multiplexed] {
        let plan = shrinking_network(3).checked_plan(&small_ring(packing));
        assert_eq!(plan.interface.rings.len(), 1);
        assert!(!any(&plan, |each| matches!(each.op, program::Op::Transform(_))));
        assert!(!any(&plan, shares_its_prime));
    }
}

#[test]
fn a_tighter_error_is_paid_for_in_primes() {
    let sketch = shrinking_network(4);
    let within = |error| Options { max_error: Some(error), ..small_ring(Packing::Auto) };
    let [loose, tight, tightest] = [1e-1, 2e-4, 5e-7].map(|error| {
        let plan = sketch.checked_plan(&within(error));
        assert!(plan.predicted.error.unwrap() <= error);
        plan
    });
    let shared =
        |plan: &Plan| plan.program.instructions.iter().filter(|it| shares_its_prime(it)).count();
    assert!(shared(&loose) > shared(&tight));
    assert!(tightest.interface.input.packed.scale > loose.interface.input.packed.scale);
    let refusal = sketch.try_plan(&within(1e-12)).unwrap_err().to_string();
    assert!(refusal.contains("--max-error") && refusal.contains("node node "), "{refusal}");
}

#[test]
fn a_run_holds_plaintexts_as_the_solver_chose() {
    let sketch = shrinking_network(5);
    let roomy = footprint(&sketch.checked_plan(&small_ring(Packing::Auto)), None);
    let most = roomy.least_bytes.midpoint(roomy.peak_bytes);
    let memory = Some(most);
    let plan = sketch.checked_plan(&Options { memory, ..small_ring(Packing::Auto) });
    assert!(plan.storage.iter().any(|&storage| storage != plan.storage[0]));
    for budget in [planned_budget(&plan), memory] {
        let held = footprint(&plan, budget);
        assert!(held.peak_bytes <= most);
        let mut chosen = plan.storage.iter().zip((0..).map(PlaintextId));
        assert!(chosen.all(|(&storage, id)| held.storage(id) == storage));
    }
    sketch.assert_encrypted(&plan, None);
}
