//! The instructions. Ciphertexts and plaintexts are stored as their numbers.

use super::adapters::{ImpliedRing, Only};
use crate::file::Frozen;
use crate::program::{self, Value};

crate::frozen! {
    struct Program for program::Program {
        inputs: u32,
        instructions: Vec<Instruction>,
        outputs: Vec<u32>,
    }

    struct Instruction for program::Instruction {
        op: Op,
        log_n: ImpliedRing,
        level: u8,
        scale: u8,
        rescale: bool,
        layer: u32,
    }

    enum Op for program::Op {
        Rotate { input: u32, steps: Vec<u32>, kind: RotationKind },
        RotateSum { terms: Vec<(u32, u32)>, kind: RotationKind },
        Products { sums: Vec<Vec<(u32, u32)>> },
        Combine { terms: Vec<(u32, f64)>, constant: f64 },
        AddPlain { input: u32, plaintext: u32 },
        Multiply { products: Only<(u32, u32)>, gain: i8; terms = Vec::new(), constant = 0.0 },
        Bootstrap { input: u32, partner: Option<u32>, log_period: u8 },
    }

    enum RotationKind for program::RotationKind { Slide, Ras, RasGap, Ir, IrGap, Other }
}

impl Frozen<Value> for u32 {
    fn thaw(self) -> Value {
        Value(self)
    }

    fn freeze(live: &Value) -> Option<Self> {
        Some(live.0)
    }
}
