//! A dense layer from 4 inputs to 3 scores, then `x^2 / 2 + 1/8`, with its plain reference.

use hyphen_kernels::{BootstrapSpec, ParamSpec, Ring, WORKING_SCALE};
use hyphen_plans::file::Version;
use hyphen_plans::interface::{Guard, Input, Interface, Packed};
use hyphen_plans::program::{Instruction, Op, Program, RotationKind, Value};
use hyphen_plans::tail::Output;
use hyphen_plans::tensor::{Axis, Bit, Broadcast, Layout, Shape, View};
use hyphen_plans::weights::{
    Convolution, LinearMap, Plaintext, PlaintextId, Recipe, Spread, Weights, Window,
};
use hyphen_plans::{Layer, Plan, Prediction, SelfCheck};

pub const SAMPLE: [f32; 4] = [0.5, -1.0, 2.0, 3.0];
pub const OTHER: [f32; 4] = [-3.0, 2.5, 0.0, 1.0];
/// An acceptable input whose scores are not.
pub const EXPLOSIVE: [f32; 4] = [7.9, -7.9, 7.9, 7.9];

const MATRIX: [[f32; 4]; 3] =
    [[0.5, -0.25, 0.125, 0.25], [0.25, -0.5, 0.5, 0.25], [-0.5, 0.75, 0.25, -0.125]];
const BIAS: [f32; 3] = [0.1, -0.2, 0.05];
const INPUT_UNIT: f32 = 4.0;
const OUTPUT_UNIT: f32 = 10.0;

pub fn reference(sample: &[f32]) -> Vec<f32> {
    let score = |(row, bias): (&[f32; 4], f32)| {
        let x = row.iter().zip(sample).map(|(w, x)| w * x / INPUT_UNIT).sum::<f32>() + bias;
        OUTPUT_UNIT * (x * x / 2.0 + 0.125)
    };
    MATRIX.iter().zip(BIAS).map(score).collect()
}

#[track_caller]
pub fn assert_right(found: &[f32], sample: &[f32], tolerance: f32) {
    assert_close(found, &reference(sample), tolerance);
}

#[track_caller]
pub fn assert_close(found: &[f32], expected: &[f32], tolerance: f32) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// On an insecure ring of 512 slots.
pub fn small() -> Plan {
    build(ParamSpec { log_n: 10, top_level: 2, special: 3, bootstrap: None, insecure: true })
}

/// At 128 bits.
pub fn secure() -> Plan {
    build(ParamSpec { log_n: 13, top_level: 2, special: 1, bootstrap: None, insecure: false })
}

/// With a bootstrap before the square, and a guard.
pub fn bootstrapped() -> Plan {
    let bootstrap = Some(BootstrapSpec { output_level: 2, special: 7 });
    build(ParamSpec { log_n: 10, top_level: 3, special: 2, bootstrap, insecure: true })
}

/// Appends an instruction, and returns its first result.
pub fn push(
    program: &mut Program,
    op: Op,
    log_n: u8,
    level: u8,
    scale: u8,
    rescale: bool,
) -> Value {
    let first = Value(program.values() as u32);
    program.instructions.push(Instruction { op, log_n, level, scale, rescale, layer: 0 });
    first
}

fn program(spec: ParamSpec) -> Program {
    const SCALE: u8 = WORKING_SCALE;
    let mut program = Program { inputs: 1, ..Program::default() };
    let mut push =
        |op, level, scale, rescale| push(&mut program, op, spec.log_n, level, scale, rescale);
    let square = |x| Op::product(x, x, 0);
    let (top, kind) = (spec.top_level, RotationKind::Other);

    push(Op::Rotate { input: Value(0), steps: vec![1, 2, 3], kind }, top, SCALE, false);
    let sums = vec![(0..4).map(|step| (Value(step), PlaintextId(step))).collect()];
    let x = push(Op::Products { sums }, top, SCALE + 50, true);
    let mut x = push(Op::AddPlain { input: x, plaintext: PlaintextId(4) }, top - 1, SCALE, false);
    if spec.bootstrap.is_some() {
        x = push(Op::Bootstrap { input: x, partner: None, log_period: 2 }, 2, SCALE, false);
    }
    let squared = push(square(x), top - 1, SCALE + 50, true);
    let scores = Op::Combine { terms: vec![(squared, 0.5)], constant: 0.125 };
    let mut outputs = vec![push(scores, 0, SCALE + 4, false)];
    if spec.bootstrap.is_some() {
        let fourth = push(square(squared), 1, SCALE + 50, true);
        let terms = (0..4).map(|step| (fourth, step)).collect();
        outputs.push(push(Op::RotateSum { terms, kind }, 0, SCALE, false));
    }
    Program { outputs, ..program }
}

fn weights(from: Layout, to: Layout) -> Weights {
    let dense = Convolution::new(MATRIX.concat(), 1, Window::POINT, Window::POINT);
    let diagonal = |baby| Plaintext {
        recipe: Recipe::Diagonal { spread: 0, source: 0, target: 0, baby, giant: 0 },
        scale: 50,
    };
    let recipe = Recipe::Constant { constant: 0, ciphertext: 0 };
    Weights {
        constants: vec![(Broadcast::per_channel(BIAS.to_vec()), to.clone())],
        spreads: vec![Spread {
            map: LinearMap::Convolution(dense),
            from,
            to,
            pinned: 0,
            wraps: false,
        }],
        plaintexts: (0..4)
            .map(diagonal)
            .chain([Plaintext { recipe, scale: WORKING_SCALE }])
            .collect(),
    }
}

/// A vector in one ciphertext, which copies of it fill.
pub fn vector(channels: usize, log_n: u8) -> Layout {
    let bits = 0..channels.next_power_of_two().ilog2() as u8;
    let mut slot_bits: Vec<_> = bits.map(|bit| Bit::Index(Axis::Channel, bit)).collect();
    slot_bits.resize(usize::from(log_n) - 1, Bit::Copy);
    Layout {
        shape: Shape::new(channels, 1, 1),
        slot_bits,
        ciphertext_bits: Vec::new(),
        segments: Default::default(),
    }
}

fn build(params: ParamSpec) -> Plan {
    let layout = |channels| vector(channels, params.log_n);
    let program = program(params);
    let interface = Interface {
        rings: vec![Ring { params, keys: program.key_needs(params.log_n) }],
        input: Input {
            parts: Vec::new(),
            integers: false,
            view: View::contiguous(vec![1, 4]),
            shape: layout(4).shape,
            mean: None,
            std: None,
            patches: None,
            packed: Packed {
                features: Vec::new(),
                layout: layout(4),
                unit: INPUT_UNIT,
                scale: WORKING_SCALE,
            },
            level: params.top_level,
        },
        tensors: vec![Packed {
            features: Vec::new(),
            layout: layout(3),
            unit: OUTPUT_UNIT,
            scale: WORKING_SCALE + 4,
        }],
        outputs: vec![Output::new("scores".into(), 0, View::contiguous(vec![1, 3]))],
        guard: params.bootstrap.map(|_| Guard {
            log_n: params.log_n,
            scale: WORKING_SCALE,
            limit: 8.0,
        }),
        labels: ["ant", "bee\u{1b}[2J", "cat"].map(String::from).to_vec(),
        version: Version::CURRENT,
    };
    let layer = Layer {
        name: "dense".into(),
        algorithm: "diagonal".into(),
        format: "CA".into(),
        m: 1,
        d: 1,
        input: layout(4),
        output: layout(3),
        seconds: 0.0,
        error_share: 0.0,
    };
    Plan {
        interface,
        program,
        weights: weights(layout(4), layout(3)),
        storage: Vec::new(),
        layers: vec![layer],
        predicted: Prediction::default(),
        self_check: SelfCheck { input: SAMPLE.to_vec(), tensors: vec![reference(&SAMPLE)] },
        notes: Vec::new(),
    }
}
