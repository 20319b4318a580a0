//! Operation counts. Every count that Hyphen prints comes from this walk over the instructions.

use crate::program::{Op, Program, RotationKind};

/// What some instructions run. Work inside a bootstrap is not counted apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Rotations of kind [`RotationKind::Slide`].
    pub slide: usize,
    /// Rotations of kind [`RotationKind::Ras`].
    pub ras: usize,
    /// Rotations of kind [`RotationKind::RasGap`].
    pub ras_gap: usize,
    /// Rotations of kind [`RotationKind::Ir`].
    pub ir: usize,
    /// Rotations of kind [`RotationKind::IrGap`].
    pub ir_gap: usize,
    /// Rotations of kind [`RotationKind::Other`].
    pub other: usize,
    /// Runs of the bootstrapping circuit.
    pub bootstraps: usize,
    /// Products of two ciphertexts, squares included.
    pub ciphertext_products: usize,
    /// Products of a ciphertext and a vector of weights.
    pub plaintext_products: usize,
}

impl Counts {
    /// The whole program's.
    pub fn of(program: &Program) -> Self {
        let mut counts = Self::default();
        program.instructions.iter().for_each(|instruction| counts.record(&instruction.op));
        counts
    }

    /// Those of each of the first `layers` layers.
    pub fn by_layer(program: &Program, layers: usize) -> Vec<Self> {
        let mut counts = vec![Self::default(); layers];
        for instruction in &program.instructions {
            if let Some(layer) = counts.get_mut(instruction.layer as usize) {
                layer.record(&instruction.op);
            }
        }
        counts
    }

    /// Every rotation, hoisted or not.
    pub fn rotations(&self) -> usize {
        self.convolution_rotations() + self.other
    }

    /// The HyPHEN paper's measure: rotations in convolutions, before any split into keys.
    pub fn convolution_rotations(&self) -> usize {
        self.slide + self.ras + self.ras_gap + self.ir + self.ir_gap
    }

    fn record(&mut self, op: &Op) {
        match op {
            Op::Rotate { kind, .. } | Op::RotateSum { kind, .. } => {
                *self.of_kind(*kind) += op.steps().len();
            }
            Op::Products { sums } => {
                self.plaintext_products += sums.iter().map(Vec::len).sum::<usize>();
            }
            Op::Transform(transform) => {
                *self.of_kind(transform.baby_kind) += transform.baby_steps().count();
                *self.of_kind(transform.giant_kind) += transform.giant_steps().count();
                self.other += transform.conjugations();
                self.plaintext_products += op.plaintexts().len();
            }
            Op::ChangeRing { .. } => self.other += 1,
            Op::Multiply { products, .. } => self.ciphertext_products += products.len(),
            Op::Bootstrap { .. } => self.bootstraps += 1,
            Op::Combine { .. } | Op::AddPlain { .. } => {}
        }
    }

    fn of_kind(&mut self, kind: RotationKind) -> &mut usize {
        match kind {
            RotationKind::Slide => &mut self.slide,
            RotationKind::Ras => &mut self.ras,
            RotationKind::RasGap => &mut self.ras_gap,
            RotationKind::Ir => &mut self.ir,
            RotationKind::IrGap => &mut self.ir_gap,
            RotationKind::Other => &mut self.other,
        }
    }
}
