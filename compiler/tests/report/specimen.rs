//! A convolution, then a square with a shortcut from the query. It is only for reading.

use hyphen_kernels::{ParamSpec, Ring};
use hyphen_plans::file::Version;
use hyphen_plans::interface::{Input, Interface, Packed};
use hyphen_plans::program::{Instruction, Op, Program, RotationKind, Value};
use hyphen_plans::tensor::{Axis, Bit, Broadcast, Layout, Shape, View};
use hyphen_plans::weights::{Plaintext, PlaintextId, Recipe, Weights};
use hyphen_plans::{Layer, Plan, Prediction, SelfCheck};

pub fn plan(first_name: &str) -> Plan {
    let program = program();
    let packed = Packed { features: Vec::new(), layout: layout(), unit: 1.0, scale: 36 };
    let input = Input {
        parts: Vec::new(),
        integers: false,
        view: View::contiguous(vec![1, 2, 2, 2]),
        shape: packed.layout.shape,
        mean: None,
        std: None,
        patches: None,
        packed: packed.clone(),
        level: 3,
    };
    let layer = |name: &str, algorithm: &str, seconds| Layer {
        name: name.into(),
        algorithm: algorithm.into(),
        format: "CA".into(),
        m: 1,
        d: 2,
        input: layout(),
        output: layout(),
        seconds,
        error_share: 0.0,
    };
    let recipe = Recipe::Constant { constant: 0, ciphertext: 0 };
    Plan {
        interface: Interface {
            version: Version::CURRENT,
            rings: vec![Ring {
                params: ParamSpec {
                    log_n: 14,
                    top_level: 3,
                    special: 2,
                    bootstrap: None,
                    insecure: false,
                },
                keys: program.key_needs(14),
            }],
            input,
            tensors: vec![packed],
            outputs: Vec::new(),
            guard: None,
            labels: Vec::new(),
        },
        program,
        weights: Weights {
            spreads: Vec::new(),
            constants: vec![(Broadcast::per_channel(vec![1.0, 2.0]), layout())],
            plaintexts: vec![Plaintext { recipe, scale: 50 }],
        },
        storage: Vec::new(),
        layers: vec![layer(first_name, "CAConv", 0.25), layer("act", "square", 0.5)],
        predicted: Prediction {
            seconds: 0.75,
            peak_bytes: 3 << 20,
            source: first_name.into(),
            ..Prediction::default()
        },
        self_check: SelfCheck::default(),
        notes: vec![format!("warning: {first_name} was replaced")],
    }
}

fn layout() -> Layout {
    let mut slot_bits = vec![Bit::Copy; 13];
    slot_bits[1..4]
        .copy_from_slice(&[Axis::Column, Axis::Row, Axis::Channel].map(|a| Bit::Index(a, 0)));
    Layout {
        shape: Shape::new(2, 2, 2),
        slot_bits,
        ciphertext_bits: Vec::new(),
        segments: Default::default(),
    }
}

fn program() -> Program {
    let step = |layer, level, scale, op| Instruction {
        op,
        log_n: 14,
        level,
        scale,
        rescale: scale > 36,
        layer,
    };
    let sum = |input, steps: &[u32], kind| {
        let terms = steps.iter().map(|&step| (Value(input), step)).collect();
        step(0, 2, 36, Op::RotateSum { terms, kind })
    };
    let products = vec![(0..4).map(|value| (Value(value), PlaintextId(0))).collect()];
    let shortcut = vec![(Value(10), 1.0), (Value(0), -0.5)];
    let instructions = vec![
        step(
            0,
            3,
            36,
            Op::Rotate { input: Value(0), steps: vec![2, 4, 6], kind: RotationKind::Slide },
        ),
        step(0, 3, 86, Op::Products { sums: products }),
        sum(4, &[0, 8], RotationKind::Ras),
        sum(5, &[0, 1], RotationKind::RasGap),
        sum(6, &[8, 16, 24], RotationKind::Ir),
        sum(7, &[0, 1], RotationKind::IrGap),
        sum(8, &[0, 2], RotationKind::Other),
        step(1, 2, 86, Op::product(Value(9), Value(9), 1)),
        step(1, 1, 36, Op::Combine { terms: shortcut, constant: 0.25 }),
    ];
    Program { inputs: 1, instructions, outputs: vec![Value(11)] }
}
