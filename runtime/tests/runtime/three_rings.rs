//! A plan with every instruction that version 2 added, over three rings, and its plain reference.
//!
//! | N | Steps |
//! | --- | --- |
//! | 2^11 | The query; `x^2 + x / 2 + 1/8` and a dense layer, which share one prime; the guard |
//! | 2^12 | A bootstrap, which returns the query's scale |
//! | 2^10 | The dense layer again, with complex diagonals; `y^2 + y z`; the answer |

use hyphen_kernels::{BootstrapSpec, KeyNeeds, ParamSpec, Ring};
use hyphen_plans::interface::{Guard, Packed};
use hyphen_plans::program::{Giant, Op, Program, RotationKind, Transform, Value};
use hyphen_plans::tail::Output;
use hyphen_plans::tensor::View;
use hyphen_plans::weights::{
    Convolution, LinearMap, Plaintext, PlaintextId, Recipe, Spread, Weights, Window,
};
use hyphen_plans::{Plan, SelfCheck};

use crate::tiny::{self, push, vector};

const WIDTH: usize = 16;

pub fn sample() -> Vec<f32> {
    (0..WIDTH).map(|index| 0.8 * (1.7 * index as f32).cos()).collect()
}

fn matrix() -> Vec<f32> {
    (0..WIDTH * WIDTH).map(|index| ((index * index) as f32).sin() / 4.0).collect()
}

pub fn reference(sample: &[f32]) -> Vec<f32> {
    let dense = |x: &[f32]| -> Vec<f32> {
        matrix().chunks(WIDTH).map(|row| row.iter().zip(x).map(|(w, x)| w * x).sum()).collect()
    };
    let y = dense(&sample.iter().map(|x| x * x + x / 2.0 + 0.125).collect::<Vec<_>>());
    y.iter().zip(dense(&y)).map(|(y, z)| (y * y + y * z) / 2.0).collect()
}

#[track_caller]
pub fn assert_right(found: &[f32], tolerance: f32) {
    tiny::assert_close(found, &reference(&sample()), tolerance);
}

/// `links` gives each giant's baby steps and its own step.
fn dense(
    weights: &mut Weights,
    input: Value,
    (log_n, scale): (u8, u8),
    imaginary: Option<u32>,
    links: &[(&[u32], u32)],
) -> Op {
    let (spread, source, target) = (weights.spreads.len() as u32, 0, 0);
    let map = LinearMap::Convolution(Convolution::new(matrix(), 1, Window::POINT, Window::POINT));
    let (from, to) = (vector(WIDTH, log_n), vector(WIDTH, log_n));
    weights.spreads.push(Spread { map, from, to, pinned: 0, wraps: false });
    let giants = links.iter().enumerate().map(|(index, &(babies, step))| {
        let giant = links[index..].iter().map(|link| link.1).sum();
        let term = |&baby: &u32| {
            let recipe = match imaginary {
                None => Recipe::Diagonal { spread, source, target, baby, giant },
                Some(twin) => Recipe::DiagonalPair { spread, source, target, baby, giant, twin },
            };
            weights.plaintexts.push(Plaintext { recipe, scale });
            (baby, PlaintextId(weights.plaintexts.len() as u32 - 1))
        };
        Giant { terms: babies.iter().map(term).collect(), step }
    });
    Op::Transform(Transform {
        babies: (0..imaginary.unwrap_or(4)).map(|step| (input, step)).collect(),
        outputs: vec![giants.collect()],
        imaginary,
        baby_kind: RotationKind::Slide,
        giant_kind: RotationKind::Ras,
    })
}

fn program(weights: &mut Weights, scale: u8, bootstraps: bool) -> Program {
    let mut program = Program { inputs: 1, ..Program::default() };
    let mut push =
        |op, log_n, level, scale| push(&mut program, op, log_n, level, scale, scale > 60);
    let (x, all, both) = (Value(0), &[0, 1, 2, 3][..], &[0, 1][..]);
    let terms = vec![(x, 0.5)];
    let quadratic = Op::Multiply { products: vec![(x, x)], gain: 0, terms, constant: 0.125 };
    let y = push(quadratic, 11, 3, 2 * scale);
    let links = [(all, 4), (all, 4), (all, 4), (all, 0)];
    let y = push(dense(weights, y, (11, 86 - 2 * scale), None, &links), 11, 3, 86);
    let y = push(Op::ChangeRing { input: y, from: 11 }, 12, 2, 36);
    let bootstrap = Op::Bootstrap { input: y, partner: None, log_period: 4 };
    let (y, later) = if bootstraps { (push(bootstrap, 12, 2, scale), scale) } else { (y, 36) };
    let y = push(Op::ChangeRing { input: y, from: 12 }, 10, 2, later);
    // A step of 0 in the middle, a giant with no terms, and a step at the end.
    let links = [(&[0][..], 0), (&[1], 4), (both, 2), (&[], 2), (both, 4), (both, 4)];
    let z = push(dense(weights, y, (10, 50), Some(2), &links), 10, 2, later + 50);
    let products = vec![(y, y), (y, z)];
    let sum = Op::Multiply { products, gain: -1, terms: Vec::new(), constant: 0.0 };
    let answer = push(sum, 10, 1, 86);
    let guard = push(Op::Combine { terms: vec![(x, 0.0)], constant: 1.0 }, 11, 0, scale);
    Program { outputs: vec![answer, guard], ..program }
}

pub fn plan() -> Plan {
    at_scale(30)
}

/// With the query and the bootstrap's result at `2^scale`, from 2^24 to 2^30.
pub fn at_scale(scale: u8) -> Plan {
    build(scale, true)
}

/// Its keys are small enough to store.
pub fn without_bootstrap() -> Plan {
    build(30, false)
}

fn build(scale: u8, bootstraps: bool) -> Plan {
    let mut plan = Plan { weights: Weights::default(), ..tiny::small() };
    plan.program = program(&mut plan.weights, scale, bootstraps);
    plan.self_check = SelfCheck { input: sample(), tensors: vec![reference(&sample())] };

    let ring = |log_n, top_level, special, bootstrap| Ring {
        params: ParamSpec { log_n, top_level, special, bootstrap, insecure: true },
        keys: KeyNeeds::default(),
    };
    let bootstrap = bootstraps.then_some(BootstrapSpec { output_level: 2, special: 7 });
    let interface = &mut plan.interface;
    interface.rings = vec![ring(12, 2, 2, bootstrap), ring(11, 3, 2, None), ring(10, 2, 3, None)];
    let view = View::contiguous(vec![1, WIDTH]);
    interface.input.packed =
        Packed { features: Vec::new(), layout: vector(WIDTH, 11), unit: 1.0, scale };
    interface.input.shape = interface.input.packed.layout.shape;
    (interface.input.view, interface.input.level) = (view.clone(), 3);
    interface.tensors =
        vec![Packed { features: Vec::new(), layout: vector(WIDTH, 10), unit: 1.0, scale: 36 }];
    interface.outputs = vec![Output::new("scores".into(), 0, view)];
    interface.guard = Some(Guard { log_n: 11, scale, limit: 8.0 });
    plan.update_key_needs();
    plan
}
