//! CKKS in one process, against the plain reference.

use std::ops::ControlFlow;
use std::sync::Arc;

use hyphen_plans::Plan;
use hyphen_plans::memory::{ENCODING_CHUNK, Storage, footprint};
use hyphen_plans::program::{Op, Value};
use hyphen_plans::weights::{LinearMap, PlaintextId};
use hyphen_runtime::{Error, Options, Prediction, Session, Stage};

use crate::tiny::{self, OTHER, SAMPLE, assert_right};

pub fn session(plan: Plan) -> Session {
    Session::new(Arc::new(plan), Options::default(), &mut ()).unwrap()
}

#[test]
fn it_matches_the_reference_and_tallies_its_work() {
    for (plan, rotations, bootstraps) in [(tiny::secure(), 3, 0), (tiny::bootstrapped(), 6, 1)] {
        let step = Prediction::step(&plan.interface.tensors[0]);
        assert_eq!(step, 8.0 / f64::from(1 << 20));
        let mut session = session(plan);
        for sample in [SAMPLE, OTHER] {
            let scores = session.run(&sample, &mut ()).unwrap().outputs.remove(0);
            assert_right(&scores, &sample, 1e-3);
            assert!(scores.iter().all(|&score| (f64::from(score) / step).fract() == 0.0));
            let counts = session.profile().counts;
            assert_eq!((counts.rotations, counts.bootstraps), (rotations, bootstraps));
        }
    }
}

/// The same layer, as one sum of more plaintexts than are encoded at once.
fn long_sum() -> Plan {
    const PARTS: u32 = ENCODING_CHUNK as u32;
    let mut plan = tiny::small();
    let weights = &mut plan.weights;
    let LinearMap::Convolution(map) = &mut weights.spreads[0].map else { panic!() };
    map.weights.iter_mut().for_each(|weight| *weight /= PARTS as f32);
    weights.plaintexts.extend(weights.plaintexts[..4].repeat(64 * PARTS as usize));
    let term = |index| (Value(index % 4), PlaintextId(5 + index));
    // Sums that nothing reads make the plaintexts outweigh the rest of the budget.
    let sum = |first: u32| (first * 4 * PARTS..(first + 1) * 4 * PARTS).map(term).collect();
    plan.program.instructions[1].op = Op::Products { sums: vec![sum(0)] };
    tiny::push(
        &mut plan.program,
        Op::Products { sums: (1..8).map(sum).collect() },
        10,
        2,
        86,
        false,
    );
    plan
}

#[test]
fn every_budget_gives_the_same_answer() {
    let plan = Arc::new(long_sum());
    let least = footprint(&plan, Some(0)).least_bytes;
    let mut seen = Vec::new();
    for budget in [least, least + least / 15 + (9 << 20), 1 << 30] {
        let footprint = footprint(&plan, Some(budget));
        assert!(footprint.peak_bytes <= budget);
        seen.push(footprint.storage(PlaintextId(1000)));
        let mut options = Options::default();
        options.memory = Some(budget);
        let mut session = Session::new(plan.clone(), options, &mut ()).unwrap();
        assert_right(&session.run(&SAMPLE, &mut ()).unwrap().outputs[0], &SAMPLE, 1e-3);
    }
    assert_eq!(seen, [Storage::OnTheWay, Storage::Compact, Storage::Expanded]);
    let mut options = Options::default();
    options.memory = Some(least - 1);
    assert!(matches!(Session::new(plan, options, &mut ()), Err(Error::Memory { .. })));
}

#[test]
fn progress_rises_to_one_and_can_cancel() {
    let mut session = session(tiny::small());
    let mut heard = Vec::new();
    let mut stop_early = |_, done: f64| {
        heard.push(done);
        if heard.len() < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    assert!(matches!(session.run(&SAMPLE, &mut stop_early), Err(Error::Cancelled)));
    assert_eq!(heard.len(), 3);

    let mut heard = Vec::new();
    let mut listen = |stage, done: f64| {
        assert_eq!(stage, Stage::Evaluate);
        heard.push(done);
        ControlFlow::Continue(())
    };
    assert_right(&session.run(&SAMPLE, &mut listen).unwrap().outputs[0], &SAMPLE, 1e-3);
    assert!(heard.is_sorted() && heard[0] == 0.0 && heard[5] > 0.999, "{heard:?}");
}
