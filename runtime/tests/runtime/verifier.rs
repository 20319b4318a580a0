//! Each way to break a plan is refused, with its place and its cause.

use hyphen_plans::Plan;
use hyphen_plans::interface::Interface;
use hyphen_plans::program::{Instruction, Op, RotationKind, Transform, Value};
use hyphen_plans::tensor::{Axis, Bit, Shape};
use hyphen_plans::weights::{Convolution, LinearMap, PlaintextId, Recipe, Sparse, Storage, Window};

use crate::{three_rings, tiny};

type Damage = fn(&mut Plan);

fn refused(cases: &[(&str, Damage)]) {
    refused_in(&tiny::bootstrapped(), cases);
}

fn refused_in(sound: &Plan, cases: &[(&str, Damage)]) {
    for (expected, damage) in cases {
        let mut plan = sound.clone();
        damage(&mut plan);
        let error = plan.verify().expect_err(expected).to_string();
        let (place, cause) = expected.split_once(" .. ").unwrap();
        assert!(error.starts_with(place) && error.contains(cause), "{error:?} is not {expected:?}");
        assert!(plan.to_bytes().is_err());
    }
}

fn at(plan: &mut Plan, index: usize) -> &mut Instruction {
    &mut plan.program.instructions[index]
}

fn dense(plan: &mut Plan) -> &mut Convolution {
    let LinearMap::Convolution(map) = &mut plan.weights.spreads[0].map else { unreachable!() };
    map
}

fn rotate(input: u32, steps: &[u32]) -> Op {
    Op::Rotate { input: Value(input), steps: steps.to_vec(), kind: RotationKind::Other }
}

fn sparse(starts: [u32; 4], entries: &[(u32, f32)]) -> LinearMap {
    LinearMap::Sparse(Sparse { starts: starts.to_vec(), entries: entries.to_vec() })
}

#[test]
fn sound_plans_survive_their_files() {
    for mut plan in [tiny::small(), tiny::secure(), tiny::bootstrapped()] {
        plan.interface.rings[0].keys.rotations.insert(100, 1);
        let bytes = plan.to_bytes().unwrap();
        assert_eq!(Plan::from_bytes(&bytes).unwrap(), plan);
        assert_eq!(Interface::from_bytes(&bytes).unwrap(), plan.interface);
        let client = plan.interface.to_bytes().unwrap();
        assert_eq!(Interface::from_bytes(&client).unwrap(), plan.interface);
    }
}

#[test]
fn faulty_instructions() {
    refused(&[
        ("instruction 0 (rotate) .. does not exist yet", |p| at(p, 0).op = rotate(1, &[1, 2, 3])),
        ("instruction 0 .. step of 0", |p| at(p, 0).op = rotate(0, &[0, 2, 3])),
        ("instruction 0 .. step of 512", |p| at(p, 0).op = rotate(0, &[1, 2, 512])),
        ("instruction 0 .. empty", |p| at(p, 0).op = rotate(0, &[])),
        ("instruction 0 .. cannot rescale", |p| at(p, 0).rescale = true),
        ("instruction 0 .. above the top level", |p| at(p, 0).level = 4),
        ("instruction 0 .. layer 1", |p| at(p, 0).layer = 1),
        ("instruction 1 (products) .. below level 3", |p| at(p, 0).level = 2),
        ("instruction 1 .. not at 2^85", |p| at(p, 1).scale = 85),
        ("instruction 1 .. no plaintext 9", |p| {
            at(p, 1).op = Op::Products { sums: vec![vec![(Value(0), PlaintextId(9))]] };
        }),
        ("instruction 2 .. plaintext is at 2^35", |p| p.weights.plaintexts[4].scale = 35),
        ("instruction 3 (bootstrap) .. below level 2", |p| at(p, 2).level = 1),
        ("instruction 3 .. reach 2", |p| at(p, 3).level = 3),
        ("instruction 3 .. no guard", |p| p.interface.guard = None),
        ("instruction 4 (multiply) .. above 2^71", |p| at(p, 4).scale = 71),
        ("instruction 4 .. no room", |p| at(p, 4).level = 0),
        ("instruction 4 .. 126 bits", |p| {
            at(p, 4).op = Op::product(Value(6), Value(6), 127);
        }),
        ("instruction 5 (combine) .. above 2^35", |p| at(p, 5).scale = 35),
        ("instruction 5 .. rescales at level 0", |p| at(p, 5).rescale = true),
        ("instruction 5 .. NaN", |p| {
            at(p, 5).op = Op::Combine { terms: vec![(Value(7), f64::NAN)], constant: 0.0 };
        }),
        ("the program's inputs .. the query has 1", |p| p.program.inputs = u32::MAX),
        ("the program's outputs .. the answer has 2", |p| p.program.outputs.truncate(1)),
        ("the program's outputs .. not 2^40", |p| p.program.outputs.reverse()),
    ]);
}

#[test]
fn faulty_interfaces() {
    refused(&[
        ("the parameters .. less than 128-bit", |p| p.interface.rings[0].params.insecure = false),
        ("the parameters .. log_n", |p| p.interface.rings[0].params.log_n = 40),
        ("the keys .. rotation by 2", |p| {
            p.interface.rings[0].keys.rotations.retain(|&step, _| step != 2)
        }),
        ("the keys .. level 2 is needed", |p| p.interface.rings[0].keys.relinearization = Some(1)),
        ("the keys .. bootstrapping", |p| p.interface.rings[0].keys.bootstraps.clear()),
        ("the input .. too large", |p| p.interface.input.view.dims = vec![usize::MAX, 4]),
        ("the input .. reads past", |p| p.interface.input.view.strides[1] = usize::MAX),
        ("the input .. unit", |p| p.interface.input.packed.unit = 0.0),
        ("the input .. std is zero", |p| p.interface.input.std = Some(vec![0.0])),
        ("the input .. cannot be packed", |p| {
            p.interface.input.patches = Some([Window { size: 2, ..Window::POINT }; 2]);
        }),
        ("tensor 0 .. no room", |p| p.interface.tensors[0].scale = 49),
        ("tensor 0 .. partial sums", |p| p.interface.tensors[0].layout.slot_bits[5] = Bit::Partial),
        ("tensor 0 .. no place for bit 1", |p| {
            p.interface.tensors[0].layout.slot_bits[1] = Bit::Copy
        }),
        ("tensor 0 .. twice", |p| {
            p.interface.tensors[0].layout.ciphertext_bits.push(Bit::Index(Axis::Channel, 0));
        }),
        ("output 0 .. does not exist", |p| p.interface.outputs[0].tensor = 1),
        ("the guard .. does not fit", |p| p.interface.guard.as_mut().unwrap().limit = 1e4),
        ("the self-check .. in place of 3", |p| p.self_check.tensors[0].push(0.0)),
        ("layer 0 .. slot bits", |p| p.layers[0].input.slot_bits.resize(70, Bit::Copy)),
    ]);
}

fn make_rotated(plan: &mut Plan, id: u32, original: u32, step: u32) {
    plan.weights.plaintexts[id as usize].recipe =
        Recipe::Rotated { original: PlaintextId(original), step };
}

#[test]
fn faulty_weights() {
    refused(&[
        ("matrix 0 .. not finite", |p| dense(p).weights[3] = f32::INFINITY),
        ("matrix 0 .. in place of 12", |p| dense(p).weights.truncate(11)),
        ("matrix 0 .. 0 groups", |p| dense(p).groups = 0),
        ("matrix 0 .. empty or too large", |p| dense(p).rows.padding = isize::MIN),
        ("matrix 0 .. pins a bit", |p| p.weights.spreads[0].pinned = 512),
        ("matrix 0 .. do not divide", |p| {
            p.weights.spreads[0].map = sparse([0, 2, 1, 1], &[(0, 1.0)])
        }),
        ("matrix 0 .. row 2", |p| p.weights.spreads[0].map = sparse([0, 0, 0, 1], &[(4, 1.0)])),
        ("constant 0 .. broadcast", |p| p.weights.constants[0].0.shape = Shape::new(0, 1, 1)),
        ("plaintext 0 .. pass 2^62", |p| dense(p).weights[0] = 5000.0),
        ("matrix 0 .. segments", |p| p.weights.spreads[0].from.segments.bits = 1),
        ("matrix 0 .. segments", |p| p.weights.spreads[0].to.segments.channel_bits = 1),
        ("plaintext 1 .. does not come before", |p| make_rotated(p, 1, 1, 1)),
        ("plaintext 1 .. by 512 slots", |p| make_rotated(p, 1, 0, 512)),
        ("plaintext 4 .. another scale", |p| make_rotated(p, 4, 0, 1)),
        ("plaintext 2 .. a rotated plaintext", |p| {
            [1, 2].into_iter().for_each(|id| make_rotated(p, id, id - 1, 1))
        }),
        ("plaintext 4 .. no ciphertext 1", |p| {
            p.weights.plaintexts[4].recipe = Recipe::Constant { constant: 0, ciphertext: 1 };
        }),
    ]);
}

fn transform(plan: &mut Plan, index: usize) -> &mut Transform {
    let Op::Transform(transform) = &mut at(plan, index).op else { unreachable!() };
    transform
}

fn products(plan: &mut Plan) -> &mut Vec<(Value, Value)> {
    let Op::Multiply { products, .. } = &mut at(plan, 6).op else { unreachable!() };
    products
}

#[test]
fn faulty_rings() {
    refused_in(
        &three_rings::plan(),
        &[
            ("the parameters .. no ring", |p| p.interface.rings.clear()),
            ("the parameters .. smaller than", |p| p.interface.rings.swap(1, 2)),
            ("the parameters .. only the largest", |p| {
                p.interface.rings[1].params.bootstrap = p.interface.rings[0].params.bootstrap;
            }),
            ("the keys .. not another ring", |p| {
                _ = p.interface.rings[2].keys.changes_from.insert(10, 0)
            }),
            ("the keys .. no ring with N = 2^13", |p| {
                _ = p.interface.rings[2].keys.changes_from.insert(13, 0)
            }),
            ("the keys .. 2^10 reaches level 3", |p| {
                _ = p.interface.rings[1].keys.changes_from.insert(10, 3)
            }),
            ("the keys .. above the top level", |p| {
                _ = p.interface.rings[2].keys.changes_from.insert(11, 3)
            }),
            ("the keys .. a change from N = 2^12", |p| {
                p.interface.rings[2].keys.changes_from.clear()
            }),
            ("the keys .. at N = 2^10, there is no key for conjugation", |p| {
                p.interface.rings[2].keys.conjugation = None
            }),
            ("the guard .. no ring", |p| p.interface.guard.as_mut().unwrap().log_n = 9),
            ("the program's outputs .. not 2^12", |p| {
                p.interface.guard.as_mut().unwrap().log_n = 12
            }),
            ("matrix 0 .. different rings", |p| _ = p.weights.spreads[0].to.slot_bits.pop()),
            ("instruction 0 .. no ring", |p| at(p, 0).log_n = 0),
            ("instruction 2 (change of ring) .. stays", |p| at(p, 2).log_n = 11),
            ("instruction 2 .. cannot rescale", |p| at(p, 2).rescale = true),
            ("instruction 3 .. cannot bootstrap", |p| at(p, 3).log_n = 11),
            ("instruction 3 .. not 2^23", |p| at(p, 3).scale = 23),
            ("instruction 4 .. not 2^11", |p| {
                at(p, 4).op = Op::ChangeRing { input: Value(4), from: 11 }
            }),
            ("the storage .. 1 of 24", |p| p.storage.push(Storage::Compact)),
            ("the prediction .. gap", |p| p.predicted.gap = Some(f64::NAN)),
            ("layer 0 .. share", |p| p.layers[0].error_share = 1.5),
        ],
    );
}

#[test]
fn faulty_transforms_and_sums_of_products() {
    refused_in(
        &three_rings::plan(),
        &[
            ("instruction 1 (transform) .. no baby step 3", |p| transform(p, 1).babies.truncate(3)),
            ("instruction 1 .. at most 256", |p| transform(p, 1).babies.resize(257, (Value(1), 0))),
            ("instruction 1 .. does not exist yet", |p| transform(p, 1).babies.push((Value(9), 0))),
            ("instruction 1 .. not at 2^86", |p| transform(p, 1).babies[0].0 = Value(0)),
            ("instruction 1 .. no terms", |p| transform(p, 1).outputs.push(Vec::new())),
            ("instruction 1 .. step of 1024", |p| transform(p, 1).outputs[0][3].step = 1024),
            ("instruction 1 .. is rotated", |p| make_rotated(p, 1, 0, 1)),
            ("instruction 1 .. does not suit", |p| transform(p, 1).imaginary = Some(2)),
            ("instruction 1 .. plaintext 16 is at N = 2^10", |p| {
                transform(p, 1).outputs[0][0].terms[0].1.0 = 16
            }),
            ("instruction 5 .. does not suit", |p| transform(p, 5).imaginary = Some(3)),
            ("instruction 5 .. step of 0", |p| transform(p, 5).imaginary = Some(0)),
            ("instruction 5 .. pair of diagonals", |p| {
                at(p, 5).op = Op::Products { sums: vec![vec![(Value(5), PlaintextId(16))]] };
            }),
            ("plaintext 17 .. rotates a pair", |p| make_rotated(p, 17, 16, 1)),
            ("instruction 6 .. passes 128", |p| products(p).resize(129, (Value(5), Value(5)))),
            ("instruction 6 .. not 2^10", |p| products(p)[1].0 = Value(0)),
            ("instruction 6 .. products at 2^60 and 2^59", |p| {
                p.weights.plaintexts[16..].iter_mut().for_each(|plaintext| plaintext.scale = 49);
                at(p, 5).scale = 79;
            }),
        ],
    );
}
