//! The operations.

use serde::{Deserialize, Serialize};

use super::{RotationKind, Transform, Value};
use crate::weights::PlaintextId;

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
    /// `2^gain * sum(left * right) + sum(weight * term) + constant`, relinearised once.
    ///
    /// All products have one scale. A power of two, `2^(scale + gain)` over that scale and at least
    /// 1, takes them to the instruction's. The rest is as in [`Op::Combine`].
    Multiply {
        /// Pairs of factors, which are the same for a square.
        products: Vec<(Value, Value)>,
        /// log2 of a constant factor of the products.
        gain: i8,
        /// Ciphertexts and weights.
        terms: Vec<(Value, f64)>,
        /// Added to every slot.
        constant: f64,
    },
    /// Restores levels. The slots are real and about within -1..1. They arrive at the working
    /// scale, and leave at the instruction's.
    Bootstrap {
        /// The ciphertext.
        input: Value,
        /// A second one, which shares the run and gives a second result.
        partner: Option<Value>,
        /// log2 of the period with which the slots repeat.
        log_period: u8,
    },
    /// One result for each output of a double-hoisted linear transform.
    Transform(Transform),
    /// Brings a ciphertext into the instruction's ring, at the same scale. Never rescales.
    /// In a larger ring its slots repeat. In a smaller one each slot is the mean of its repeats.
    ChangeRing {
        /// The ciphertext.
        input: Value,
        /// log2 of the degree of the ring that it is in.
        from: u8,
    },
}

impl Op {
    /// The most products in a [`Op::Multiply`], and the most terms. Devices add them unreduced.
    pub const MAX_PRODUCTS: usize = 128;

    /// `left * right * 2^gain`.
    pub fn product(left: Value, right: Value, gain: i8) -> Self {
        Self::Multiply { products: vec![(left, right)], gain, terms: Vec::new(), constant: 0.0 }
    }

    /// The ciphertexts that it reads, with repeats.
    pub fn operands(&self) -> Vec<Value> {
        match self {
            Self::Rotate { input, .. }
            | Self::AddPlain { input, .. }
            | Self::ChangeRing { input, .. } => vec![*input],
            Self::Bootstrap { input, partner, .. } => {
                [*input].into_iter().chain(*partner).collect()
            }
            Self::RotateSum { terms, .. } => terms.iter().map(|term| term.0).collect(),
            Self::Products { sums } => sums.iter().flatten().map(|term| term.0).collect(),
            Self::Combine { terms, .. } => terms.iter().map(|term| term.0).collect(),
            Self::Multiply { products, terms, .. } => {
                let factors = products.iter().flat_map(|&(left, right)| [left, right]);
                factors.chain(terms.iter().map(|term| term.0)).collect()
            }
            Self::Transform(transform) => transform.babies.iter().map(|baby| baby.0).collect(),
        }
    }

    /// The same operands, to rename them.
    pub fn operands_mut(&mut self) -> Vec<&mut Value> {
        fn values<T>(terms: &mut [(Value, T)]) -> impl Iterator<Item = &mut Value> {
            terms.iter_mut().map(|term| &mut term.0)
        }
        match self {
            Self::Rotate { input, .. }
            | Self::AddPlain { input, .. }
            | Self::ChangeRing { input, .. } => vec![input],
            Self::Bootstrap { input, partner, .. } => [input].into_iter().chain(partner).collect(),
            Self::RotateSum { terms, .. } => values(terms).collect(),
            Self::Products { sums } => sums.iter_mut().flat_map(|sum| values(sum)).collect(),
            Self::Combine { terms, .. } => values(terms).collect(),
            Self::Multiply { products, terms, .. } => {
                let factors = products.iter_mut().flat_map(|(left, right)| [left, right]);
                factors.chain(values(terms)).collect()
            }
            Self::Transform(transform) => values(&mut transform.babies).collect(),
        }
    }

    /// The plaintexts that it reads, with repeats.
    pub fn plaintexts(&self) -> Vec<PlaintextId> {
        match self {
            Self::Products { sums } => sums.iter().flatten().map(|term| term.1).collect(),
            Self::AddPlain { plaintext, .. } => vec![*plaintext],
            Self::Transform(transform) => {
                transform.giants().flat_map(|giant| &giant.terms).map(|term| term.1).collect()
            }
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
            Self::Transform(transform) => {
                transform.baby_steps().chain(transform.giant_steps()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// How many ciphertexts it makes.
    pub fn results(&self) -> usize {
        match self {
            Self::Rotate { steps, .. } => steps.len(),
            Self::Products { sums } => sums.len(),
            Self::Transform(transform) => transform.outputs.len(),
            Self::Bootstrap { partner: Some(_), .. } => 2,
            _ => 1,
        }
    }
}
