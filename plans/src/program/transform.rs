//! A baby-step giant-step product, as one instruction.

use serde::{Deserialize, Serialize};

use super::{RotationKind, Value};
use crate::weights::PlaintextId;

/// A linear transform with double hoisting: one ModUp for each input, and one ModDown for each
/// output. In each term, the scales of the input and the plaintext add up to the instruction's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transform {
    /// Inputs, each with its baby step, which may be 0.
    pub babies: Vec<(Value, u32)>,
    /// One result for each list, by Horner's rule: every giant adds its terms to the sum so far,
    /// and then rotates that by its step.
    pub outputs: Vec<Vec<Giant>>,
    /// With a step `h`, each input `x` first becomes `x + i * rotate(x, h)`, every plaintext is a
    /// [`DiagonalPair`](crate::weights::Recipe::DiagonalPair) with that twin, and each output ends
    /// by adding its conjugate. That halves the baby steps, and the results are real again.
    pub imaginary: Option<u32>,
    /// What the baby steps are for.
    pub baby_kind: RotationKind,
    /// What the giant steps are for, and the rotations by `imaginary`.
    pub giant_kind: RotationKind,
}

/// One link of Horner's rule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Giant {
    /// Indices into [`Transform::babies`], each with its plaintext. An output's first giant has some.
    pub terms: Vec<(u32, PlaintextId)>,
    /// The rotation that follows. 0 rotates nothing.
    pub step: u32,
}

impl Transform {
    /// The most baby steps in a transform, and the most terms in a giant. All are held at once.
    pub const MAX_BABIES: usize = 256;

    /// The ciphertexts that it reads, each once, in rising order.
    pub fn inputs(&self) -> Vec<Value> {
        let mut inputs: Vec<_> = self.babies.iter().map(|baby| baby.0).collect();
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }

    /// The giants of each output in turn.
    pub fn giants(&self) -> impl Iterator<Item = &Giant> {
        self.outputs.iter().flatten()
    }

    /// The step of each rotation that counts as [`Self::baby_kind`].
    pub fn baby_steps(&self) -> impl Iterator<Item = u32> {
        self.babies.iter().map(|baby| baby.1).filter(|&step| step != 0)
    }

    /// The step of each rotation that counts as [`Self::giant_kind`].
    pub fn giant_steps(&self) -> impl Iterator<Item = u32> {
        let twins = self.inputs().into_iter().filter_map(|_| self.imaginary);
        twins.chain(self.giants().map(|giant| giant.step).filter(|&step| step != 0))
    }

    /// How many conjugations it runs.
    pub fn conjugations(&self) -> usize {
        if self.imaginary.is_some() { self.outputs.len() } else { 0 }
    }
}
