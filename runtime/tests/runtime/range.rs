//! Each sign of a value out of range is reported, simulated and encrypted alike.

use hyphen_plans::Plan;
use hyphen_plans::program::Op;
use hyphen_plans::tensor::{Axis, Bit, Broadcast, Shape};
use hyphen_plans::weights::{Plaintext, PlaintextId, Recipe};
use hyphen_runtime::{Error, Simulator};

use crate::encrypted::session;
use crate::tiny::{self, EXPLOSIVE, SAMPLE};

#[track_caller]
fn assert_reported(plan: Plan, sample: &[f32], sign: &str) {
    let simulated = Simulator::new(&plan).unwrap().run(sample).map(|run| run.prediction);
    for result in [simulated, session(plan).run(sample, &mut ())] {
        let Err(Error::Rejected(rejection)) = result else { panic!("{result:?}") };
        assert!(rejection.to_string().contains(sign), "{rejection}");
    }
}

/// Adds a pattern of period 8 to the answer, whose own period is 4.
fn disturbed(pattern: [f32; 8]) -> Plan {
    let mut plan = tiny::small();
    let mut layout = plan.interface.tensors[0].layout.clone();
    (layout.shape, layout.slot_bits[2]) = (Shape::new(8, 1, 1), Bit::Index(Axis::Channel, 2));
    plan.weights.constants.push((Broadcast::per_channel(pattern.to_vec()), layout));
    let recipe = Recipe::Constant { constant: 1, ciphertext: 0 };
    plan.weights.plaintexts.push(Plaintext { recipe, scale: 40 });
    let add = Op::AddPlain { input: plan.program.outputs[0], plaintext: PlaintextId(5) };
    plan.program.outputs[0] = tiny::push(&mut plan.program, add, 10, 0, 40, false);
    plan
}

#[test]
fn an_input_far_out_is_refused() {
    assert_reported(tiny::small(), &[8.1, 0.0, 0.0, 0.0], "element 0 holds 8.1");
    assert_reported(tiny::small(), &[f32::NAN, 0.0, 0.0, 0.0], "element 0 holds NaN");
}

#[test]
fn a_large_output_is_reported() {
    assert_reported(tiny::small(), &EXPLOSIVE, "far beyond");
}

#[test]
fn the_guard_reports_what_the_outputs_hide() {
    let mut plan = tiny::bootstrapped();
    let Op::Combine { terms, .. } = &mut plan.program.instructions[5].op else { panic!() };
    terms[0].1 = 0.0625;
    Simulator::new(&plan).unwrap().run(&SAMPLE).unwrap();
    assert_reported(plan, &EXPLOSIVE, "left their calibrated ranges");
}

#[test]
fn a_negative_guard_is_reported() {
    let mut plan = tiny::bootstrapped();
    let lowered = Op::Combine { terms: vec![(plan.program.outputs[1], 1.0)], constant: -5.0 };
    plan.program.outputs[1] = tiny::push(&mut plan.program, lowered, 10, 0, 36, false);
    assert_reported(plan, &SAMPLE, "left their calibrated ranges");
}

#[test]
fn copies_must_agree() {
    assert_reported(disturbed([0.0, 0.05, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]), &SAMPLE, "copies");
}

#[test]
fn empty_slots_must_hold_no_garbage() {
    assert_reported(disturbed([0.0, 0.0, 0.0, 0.05, 0.0, 0.0, 0.0, 0.0]), &SAMPLE, "empty slots");
}
