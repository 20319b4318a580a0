//! A program, and what follows from a walk over it.

use hyphen_kernels::{KeyNeeds, PRIME_BITS};
use serde::{Deserialize, Serialize};

use super::{Op, Value};

/// A straight line of instructions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Program {
    /// Ciphertexts in a query.
    pub inputs: u32,
    /// In the order in which they run.
    pub instructions: Vec<Instruction>,
    /// The answer: each output tensor's ciphertexts in turn, then the guard, if there is one.
    /// They are cut to level 0 before they are sent.
    pub outputs: Vec<Value>,
}

/// One step of a program.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Instruction {
    /// What it does.
    pub op: Op,
    /// log2 of the degree of the ring in which it works.
    pub log_n: u8,
    /// The level at which it works; operands above it lose their upper limbs.
    /// A bootstrap reads at its own fixed level and returns at this one.
    pub level: u8,
    /// log2 of the results' scale, before any rescale.
    pub scale: u8,
    /// Whether it ends by dropping a limb, which takes [`PRIME_BITS`] off the scale.
    pub rescale: bool,
    /// The index of the layer that it belongs to.
    pub layer: u32,
}

impl Instruction {
    /// The level of the results.
    pub fn result_level(&self) -> u8 {
        self.level.saturating_sub(self.rescale.into())
    }

    /// log2 of the scale of the results.
    pub fn result_scale(&self) -> u8 {
        self.scale.saturating_sub(u8::from(self.rescale) * PRIME_BITS)
    }
}

impl Program {
    /// How many ciphertexts there are in all.
    pub fn values(&self) -> usize {
        self.inputs as usize + self.instructions.iter().map(|i| i.op.results()).sum::<usize>()
    }

    /// For each instruction, the ciphertexts that nothing reads after it.
    pub fn last_uses(&self) -> Vec<Vec<Value>> {
        let mut needed = vec![false; self.values()];
        self.outputs.iter().for_each(|value| needed[value.0 as usize] = true);
        let mut last_uses = vec![Vec::new(); self.instructions.len()];
        for (instruction, dead) in self.instructions.iter().zip(&mut last_uses).rev() {
            *dead = instruction.op.operands();
            dead.retain(|value| !std::mem::replace(&mut needed[value.0 as usize], true));
        }
        last_uses
    }

    /// The keys that the instructions use in the ring of degree `2^log_n`.
    pub fn key_needs(&self, log_n: u8) -> KeyNeeds {
        let mut needs = KeyNeeds::default();
        let instructions = self.instructions.iter().filter(|each| each.log_n == log_n);
        for &Instruction { ref op, level, .. } in instructions {
            let reach = |highest: &mut u8| *highest = level.max(*highest);
            for step in op.steps() {
                reach(needs.rotations.entry(step).or_default());
            }
            match *op {
                Op::Multiply { .. } => reach(needs.relinearization.get_or_insert_default()),
                Op::Bootstrap { log_period, .. } => {
                    reach(needs.bootstraps.entry(log_period).or_default());
                }
                Op::Transform(ref transform) if transform.imaginary.is_some() => {
                    reach(needs.conjugation.get_or_insert_default());
                }
                Op::ChangeRing { from, .. } => reach(needs.changes_from.entry(from).or_default()),
                _ => {}
            }
        }
        needs
    }
}
