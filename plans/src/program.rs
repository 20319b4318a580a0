//! The homomorphic instructions. They know slots, levels and scales, and nothing of networks.

use hyphen_kernels::{KeyNeeds, PRIME_BITS};
use serde::{Deserialize, Serialize};

use crate::weights::PlaintextId;

/// A ciphertext. The query's come first; then each instruction's results take the next numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Value(pub u32);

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

/// An operation on ciphertexts. All rotations are to the left.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Op {
    /// One result for each step, all from one decomposition. Never rescales.
    Rotate {
        /// The ciphertext to rotate.
        input: Value,
        /// Each in `1..slots`.
        steps: Vec<u32>,
        /// What the rotations are for.
        kind: RotationKind,
    },
    /// The sum of rotated ciphertexts of one scale.
    RotateSum {
        /// Ciphertexts and steps. A step of 0 only adds.
        terms: Vec<(Value, u32)>,
        /// What the rotations are for.
        kind: RotationKind,
    },
    /// One result for each sum of plaintext products.
    Products {
        /// In each term, the two scales add up to the instruction's.
        sums: Vec<Vec<(Value, PlaintextId)>>,
    },
    /// A weighted sum plus a constant. Each weight is rounded to the integer that takes its
    /// ciphertext to the instruction's scale, which is no lower than the ciphertext's.
    Combine {
        /// Ciphertexts and weights.
        terms: Vec<(Value, f64)>,
        /// Added to every slot.
        constant: f64,
    },
    /// Adds a plaintext of the same scale. Never rescales.
    AddPlain {
        /// The ciphertext.
        input: Value,
        /// The plaintext.
        plaintext: PlaintextId,
    },
    /// `left * right * 2^gain`, relinearised. A power of two, `2^(scale + gain)` over the
    /// operands' scales and at least 1, takes the product to the instruction's scale.
    Multiply {
        /// One factor.
        left: Value,
        /// The other; the same for a square.
        right: Value,
        /// log2 of a constant factor.
        gain: i8,
    },
    /// Restores levels. The slots are real, about within -1..1, and at the working scale.
    Bootstrap {
        /// The ciphertext.
        input: Value,
        /// A second one, which shares the run and gives a second result.
        partner: Option<Value>,
        /// log2 of the period with which the slots repeat.
        log_period: u8,
    },
}

/// Why a rotation runs. All but the last are the HyPHEN paper's categories.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum RotationKind {
    /// Brings a filter tap's pixels into place.
    Slide,
    /// Rotate and sum over channels that lie outside the gap.
    Ras,
    /// Rotate and sum over channels inside the gap.
    RasGap,
    /// Image realignment: moves or copies whole channels.
    Ir,
    /// Fills the gap with copies again.
    IrGap,
    /// Pooling, dense layers, the guard, and what splitting a rotation adds.
    Other,
}

impl Op {
    /// The ciphertexts that it reads, with repeats.
    pub fn operands(&self) -> Vec<Value> {
        match self {
            Self::Rotate { input, .. } | Self::AddPlain { input, .. } => vec![*input],
            Self::Bootstrap { input, partner, .. } => {
                [*input].into_iter().chain(*partner).collect()
            }
            Self::RotateSum { terms, .. } => terms.iter().map(|term| term.0).collect(),
            Self::Products { sums } => sums.iter().flatten().map(|term| term.0).collect(),
            Self::Combine { terms, .. } => terms.iter().map(|term| term.0).collect(),
            Self::Multiply { left, right, .. } => vec![*left, *right],
        }
    }

    /// The plaintexts that it reads, with repeats.
    pub fn plaintexts(&self) -> Vec<PlaintextId> {
        match self {
            Self::Products { sums } => sums.iter().flatten().map(|term| term.1).collect(),
            Self::AddPlain { plaintext, .. } => vec![*plaintext],
            _ => Vec::new(),
        }
    }

    /// The step of each rotation that it runs.
    pub fn steps(&self) -> Vec<u32> {
        match self {
            Self::Rotate { steps, .. } => steps.clone(),
            Self::RotateSum { terms, .. } => {
                terms.iter().map(|term| term.1).filter(|&step| step != 0).collect()
            }
            _ => Vec::new(),
        }
    }

    /// How many ciphertexts it makes.
    pub fn results(&self) -> usize {
        match self {
            Self::Rotate { steps, .. } => steps.len(),
            Self::Products { sums } => sums.len(),
            Self::Bootstrap { partner: Some(_), .. } => 2,
            _ => 1,
        }
    }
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

    /// The keys that the instructions use.
    pub fn key_needs(&self) -> KeyNeeds {
        let mut needs = KeyNeeds::default();
        for &Instruction { ref op, level, .. } in &self.instructions {
            for step in op.steps() {
                let highest = needs.rotations.entry(step).or_default();
                *highest = level.max(*highest);
            }
            match op {
                Op::Multiply { .. } => {
                    needs.relinearization = needs.relinearization.max(Some(level));
                }
                Op::Bootstrap { log_period, .. } => {
                    let highest = needs.bootstraps.entry(*log_period).or_default();
                    *highest = level.max(*highest);
                }
                _ => {}
            }
        }
        needs
    }
}
