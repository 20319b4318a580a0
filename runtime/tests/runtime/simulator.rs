//! The simulator against the plain reference.

use hyphen_plans::program::Op;
use hyphen_runtime::{Error, Simulator};

use crate::tiny::{self, OTHER, SAMPLE, assert_right};

#[test]
fn it_matches_the_reference_and_tallies_its_work() {
    for (plan, rotations, bootstraps) in [(tiny::small(), 3, 0), (tiny::bootstrapped(), 6, 1)] {
        let simulator = Simulator::new(&plan).unwrap();
        // The first run makes its plaintexts on the way, and the later ones use the cache.
        for (sample, top) in [(SAMPLE, 0), (OTHER, 2), (SAMPLE, 0)] {
            let run = simulator.run(&sample).unwrap();
            assert_right(&run.prediction.outputs[0], &sample, 1e-5);
            assert_eq!(run.prediction.top, top);
            let counts = run.profile.counts;
            assert_eq!((counts.rotations, counts.bootstraps), (rotations, bootstraps));
        }
    }
}

#[test]
fn a_batch_keeps_its_order_around_a_bad_input() {
    let simulator = Simulator::new(&tiny::small()).unwrap();
    let results = simulator.run_batch(&[&SAMPLE[..], &[1.0], &OTHER]);
    assert_right(&results[0].as_ref().unwrap().prediction.outputs[0], &SAMPLE, 1e-5);
    assert!(matches!(results[1], Err(Error::Rejected(_))));
    assert_right(&results[2].as_ref().unwrap().prediction.outputs[0], &OTHER, 1e-5);
}

#[test]
fn a_bootstrap_must_state_its_period() {
    let mut plan = tiny::bootstrapped();
    let Op::Bootstrap { log_period, .. } = &mut plan.program.instructions[3].op else { panic!() };
    *log_period = 1;
    plan.update_key_needs();
    let error = Simulator::new(&plan).unwrap().run(&SAMPLE).unwrap_err();
    assert!(matches!(error, Error::Simulation { instruction: 3, .. }), "{error}");
}

#[test]
fn an_overflow_leaves_garbage() {
    let mut plan = tiny::small();
    let Op::Combine { constant, .. } = &mut plan.program.instructions[4].op else { panic!() };
    // At a scale of 2^40, level 0 holds values up to 512.
    *constant = 600.0;
    let slots = Simulator::new(&plan).unwrap().slots(&SAMPLE).unwrap();
    assert!(slots[0].iter().all(|slot| slot.abs() <= 512.0));
    assert!(slots[0].iter().any(|slot| slot.abs() > 2.0));
}

#[test]
fn it_refuses_what_cannot_fit() {
    let refused = Simulator::with_memory(&tiny::small(), Some(1000));
    assert!(matches!(refused, Err(Error::Memory { available: 1000, .. })));
}
