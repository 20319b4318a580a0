//! Collects instructions, and numbers their results and plaintexts.

use std::collections::BTreeMap;

use hyphen_plans::program::{Instruction, Op, Value};
use hyphen_plans::weights::{Plaintext, PlaintextId, Recipe, Weights};

use crate::schedule::{Level, Position, Scale};

/// A tensor's ciphertexts, by ciphertext index.
pub type Tensor = BTreeMap<u32, Value>;

/// Where an instruction works.
#[derive(Clone, Copy, Debug)]
pub struct At {
    pub log_n: u8,
    pub level: Level,
    pub scale: Scale,
    pub rescale: bool,
}

impl At {
    /// With no rescale.
    pub fn rest(Position { log_n, level, scale }: Position) -> Self {
        Self { log_n, level, scale, rescale: false }
    }

    /// One level up, with a rescale that ends at this position.
    pub fn down_to(Position { log_n, level, scale }: Position) -> Self {
        Self { log_n, level: level + 1, scale: scale + Scale::PRIME, rescale: true }
    }

    pub fn of(&Instruction { log_n, level, scale, rescale, .. }: &Instruction) -> Self {
        Self { log_n, level: Level(level), scale: Scale(scale), rescale }
    }

    pub fn unrescaled(self) -> Self {
        Self { rescale: false, ..self }
    }
}

#[derive(Debug, Default)]
pub struct Builder {
    pub instructions: Vec<Instruction>,
    /// For each instruction, the phase that made it. Later phases run as early as they can.
    pub phases: Vec<u32>,
    pub weights: Weights,
    pub layer: u32,
    phase: u32,
    /// The scale of each ciphertext so far.
    scales: Vec<Scale>,
}

impl Builder {
    /// Starts a program with this many query ciphertexts.
    pub fn new(inputs: usize, scale: Scale) -> Self {
        Self { scales: vec![scale; inputs], ..Self::default() }
    }

    pub fn next_phase(&mut self) {
        self.phase += 1;
    }

    pub fn scale_of(&self, value: Value) -> Scale {
        self.scales[value.0 as usize]
    }

    pub fn push_many(&mut self, op: Op, at: At) -> Vec<Value> {
        let At { log_n, level: Level(level), scale: Scale(scale), rescale } = at;
        let instruction = Instruction { op, log_n, level, scale, rescale, layer: self.layer };
        let (first, count) = (self.scales.len(), instruction.op.results());
        self.scales.resize(first + count, Scale(instruction.result_scale()));
        self.instructions.push(instruction);
        self.phases.push(self.phase);
        (first as u32..).take(count).map(Value).collect()
    }

    pub fn push(&mut self, op: Op, at: At) -> Value {
        self.push_many(op, at)[0]
    }

    /// A sum of one ciphertext raises its scale, or rescales it.
    pub fn sum(&mut self, values: &[Value], at: At) -> Value {
        let terms = values.iter().map(|&value| (value, 1.0)).collect();
        self.push(Op::Combine { terms, constant: 0.0 }, at)
    }

    /// Takes a ciphertext to the ring of `to`, unless it is there.
    pub fn change_ring(&mut self, input: Value, from: u8, to: Position) -> Value {
        if from == to.log_n {
            input
        } else {
            self.push(Op::ChangeRing { input, from }, At::rest(to))
        }
    }

    pub fn plaintext(&mut self, recipe: Recipe, Scale(scale): Scale) -> PlaintextId {
        self.weights.plaintexts.push(Plaintext { recipe, scale });
        PlaintextId(self.weights.plaintexts.len() as u32 - 1)
    }
}

/// Renames the ciphertexts that an operation reads.
pub fn rename_operands(op: &mut Op, mut rename: impl FnMut(Value) -> Value) {
    op.operands_mut().into_iter().for_each(|value| *value = rename(*value));
}
