//! The largest instructions that the verifier passes, under CKKS and against the simulator.

use std::sync::Arc;

use hyphen_plans::Plan;
use hyphen_plans::memory::{GIANT_CHUNK, footprint};
use hyphen_plans::program::{Giant, Op, Program, RotationKind, Transform, Value};
use hyphen_plans::weights::PlaintextId;
use hyphen_runtime::{Options, Session, Simulator};

use crate::tiny::{self, SAMPLE, assert_close};

/// Two inputs and two outputs. One has more giants than a batch, and the other the longest giant.
fn transform(inputs: [Value; 2]) -> Op {
    const MOST: u32 = Transform::MAX_BABIES as u32;
    let giant = |first: u32, count: u32, step| {
        let terms = (first..first + count).map(|baby| (baby, PlaintextId(5 + baby)));
        Giant { terms: terms.collect(), step }
    };
    let many = (0..GIANT_CHUNK as u32 + 9).map(|index| giant(5 * index, 7, index % 3));
    Op::Transform(Transform {
        babies: (0..MOST).map(|index| (inputs[index as usize % 2], index % 7)).collect(),
        outputs: vec![many.collect(), vec![giant(0, MOST, 0)]],
        imaginary: None,
        baby_kind: RotationKind::Other,
        giant_kind: RotationKind::Other,
    })
}

pub fn plan() -> Plan {
    let mut program = Program { inputs: 1, ..Program::default() };
    let mut push = |op, level, scale| tiny::push(&mut program, op, 10, level, scale, scale > 50);
    let shifted = push(Op::Combine { terms: vec![(Value(0), -2.0)], constant: 0.25 }, 2, 36);
    let x = push(transform([Value(0), shifted]), 2, 86);
    let y = Value(x.0 + 1);
    let (products, terms) = (vec![(x, y); Op::MAX_PRODUCTS], vec![(y, -1e-4); Op::MAX_PRODUCTS]);
    let sum = push(Op::Multiply { products, gain: -17, terms, constant: 0.5 }, 1, 90);

    let mut plan = Plan { program: Program { outputs: vec![sum], ..program }, ..tiny::small() };
    let plaintexts = &mut plan.weights.plaintexts;
    plaintexts.extend(plaintexts[..4].repeat(Transform::MAX_BABIES / 4));
    plan.interface.tensors[0].layout = tiny::vector(4, 10);
    plan.self_check = Default::default();
    plan.update_key_needs();
    plan
}

#[test]
fn they_give_the_simulators_answer_under_any_budget() {
    let plan = Arc::new(plan());
    let expected =
        Simulator::new(&plan).unwrap().run(&SAMPLE).unwrap().prediction.tensors.remove(0);
    assert!(expected.iter().any(|value| (value - expected[0]).abs() > 0.1), "{expected:?}");
    for memory in [Some(footprint(&plan, Some(0)).least_bytes), None] {
        let mut options = Options::default();
        options.memory = memory;
        let mut session = Session::new(plan.clone(), options, &mut ()).unwrap();
        assert_close(&session.run(&SAMPLE, &mut ()).unwrap().tensors[0], &expected, 1e-3);
    }
}
