//! Collects instructions, and numbers their results and plaintexts.

use std::collections::BTreeMap;

use hyphen_kernels::{PRIME_BITS, WORKING_SCALE};
use hyphen_plans::program::{Instruction, Op, Value};
use hyphen_plans::weights::{Plaintext, PlaintextId, Recipe, Weights};

/// The scale that a rescale takes back to the working scale.
pub const FULL_SCALE: u8 = WORKING_SCALE + PRIME_BITS;

/// A tensor's ciphertexts, by ciphertext index.
pub type Tensor = BTreeMap<u32, Value>;

/// Where an instruction works.
#[derive(Clone, Copy, Debug)]
pub struct At {
    pub level: u8,
    pub scale: u8,
    pub rescale: bool,
}

impl At {
    /// At the working scale, with no rescale.
    pub fn rest(level: u8) -> Self {
        Self { level, scale: WORKING_SCALE, rescale: false }
    }

    /// One level up, with a rescale that ends at `level` and the working scale.
    pub fn down_to(level: u8) -> Self {
        Self { level: level + 1, scale: FULL_SCALE, rescale: true }
    }

    pub fn unrescaled(self) -> Self {
        Self { rescale: false, ..self }
    }

    /// Where the results are.
    pub fn after(self) -> Self {
        let dropped = u8::from(self.rescale);
        Self {
            level: self.level - dropped,
            scale: self.scale - dropped * PRIME_BITS,
            rescale: false,
        }
    }
}

#[derive(Debug, Default)]
pub struct Builder {
    pub instructions: Vec<Instruction>,
    /// For each instruction, the phase that made it. Later phases run as early as they can.
    pub phases: Vec<u32>,
    pub weights: Weights,
    pub layer: u32,
    /// The ring of the next instructions.
    pub log_n: u8,
    phase: u32,
    values: u32,
}

impl Builder {
    /// Starts a program with this many query ciphertexts.
    pub fn new(inputs: u32) -> Self {
        Self { values: inputs, ..Self::default() }
    }

    pub fn next_phase(&mut self) {
        self.phase += 1;
    }

    pub fn push_many(&mut self, op: Op, at: At) -> Vec<Value> {
        let first = self.values;
        self.values += op.results() as u32;
        let At { level, scale, rescale } = at;
        let Self { log_n, layer, .. } = *self;
        self.instructions.push(Instruction { op, log_n, level, scale, rescale, layer });
        self.phases.push(self.phase);
        (first..self.values).map(Value).collect()
    }

    pub fn push(&mut self, op: Op, at: At) -> Value {
        self.push_many(op, at)[0]
    }

    pub fn sum(&mut self, values: &[Value], at: At) -> Value {
        let terms = values.iter().map(|&value| (value, 1.0)).collect();
        self.push(Op::Combine { terms, constant: 0.0 }, at)
    }

    pub fn plaintext(&mut self, recipe: Recipe, scale: u8) -> PlaintextId {
        self.weights.plaintexts.push(Plaintext { recipe, scale });
        PlaintextId(self.weights.plaintexts.len() as u32 - 1)
    }
}

/// Renames the ciphertexts that an operation reads.
pub fn rename_operands(op: &mut Op, mut rename: impl FnMut(Value) -> Value) {
    op.operands_mut().into_iter().for_each(|value| *value = rename(*value));
}
