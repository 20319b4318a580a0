//! Prices a plan's instructions.

use std::collections::BTreeSet;

use super::{CostTable, Operation};
use crate::Plan;
use crate::memory::{Footprint, Storage};
use crate::program::{Instruction, Op};
use crate::weights::{PlaintextId, Weights};

impl CostTable {
    /// The predicted time of one of a plan's instructions, with that of preparing its plaintexts.
    #[doc(hidden)]
    pub fn instruction_seconds(
        &self,
        plan: &Plan,
        footprint: &Footprint,
        instruction: &Instruction,
    ) -> f64 {
        let (spec, op) = (
            plan.interface.rings[plan.interface.ring_index(instruction.log_n)].params,
            &instruction.op,
        );
        let time = |operation| self.seconds(&spec, operation, instruction.level);
        let special = if matches!(op, Op::Transform(_)) { spec.special } else { 0 };
        let of_plaintexts = |operation| self.seconds(&spec, operation, instruction.level + special);
        let (encode, expand) = (time(Operation::Encode), of_plaintexts(Operation::ExpandPlain));
        let prepare = |plaintext: PlaintextId| {
            let log_words =
                plan.weights.log_period(plaintext) + u8::from(plan.weights.is_complex(plaintext));
            let density = 2f64.powi(i32::from(log_words) + 1 - i32::from(spec.log_n));
            density
                * match footprint.storage(plaintext) {
                    Storage::Expanded => 0.0,
                    Storage::Compact => expand,
                    Storage::OnTheWay => encode + expand,
                }
        };
        let merged = matches!(op, Op::Multiply { .. } | Op::RotateSum { .. } | Op::Transform(_));
        let rescales = if instruction.rescale && !merged { op.results() } else { 0 };
        operation(op, spec.log_n).map_or(0.0, time)
            + products(op, &plan.weights, spec.log_n).map_or(0.0, of_plaintexts)
            + rescales as f64 * time(Operation::Rescale)
            + permuted_polynomials(op, &plan.weights) as f64 * time(Operation::PlainRotate)
            + plan.weights.originals(op.plaintexts()).into_iter().map(prepare).sum::<f64>()
    }
}

/// An instruction's products with plaintexts.
fn products(op: &Op, weights: &Weights, log_n: u8) -> Option<Operation> {
    let (inputs, sums) = match op {
        Op::Transform(transform) => (transform.babies.len(), transform.giants().count()),
        Op::Products { sums } => (BTreeSet::from_iter(op.operands()).len(), sums.len()),
        _ => return None,
    };
    let plaintexts = op.plaintexts();
    let sizes = [inputs, sums, plaintexts.len()].map(|size| size as u32);
    Some(Operation::products(weights.log_period(*plaintexts.first()?), log_n, sizes))
}

/// Its other work.
fn operation(op: &Op, log_n: u8) -> Option<Operation> {
    let (terms, rotations) = (op.operands().len() as u32, op.steps().len() as u32);
    Some(match *op {
        Op::Transform(ref transform) => Operation::Transform {
            inputs: transform.inputs().len() as u32,
            babies: transform.baby_steps().count() as u32,
            giants: (transform.giant_steps().count() + transform.conjugations()) as u32,
            outputs: transform.outputs.len() as u32,
        },
        Op::ChangeRing { from, .. } => {
            Operation::RotateSum { rotated: 1 << from.saturating_sub(log_n) }
        }
        Op::Rotate { .. } => Operation::Rotate { steps: rotations },
        Op::RotateSum { .. } if rotations > 0 => Operation::RotateSum { rotated: rotations },
        Op::RotateSum { .. } | Op::Combine { .. } => Operation::Combine { terms },
        Op::Products { .. } => return None,
        Op::AddPlain { .. } => Operation::AddPlain,
        Op::Multiply { .. } => Operation::Multiply,
        Op::Bootstrap { partner: Some(_), .. } => Operation::BootstrapPair,
        Op::Bootstrap { log_period, .. } => Operation::Bootstrap { log_period },
    })
}

/// For each step by which plaintexts rotate, both halves of each input and each sum are permuted.
fn permuted_polynomials(op: &Op, weights: &Weights) -> usize {
    let Op::Products { sums } = op else { return 0 };
    let (mut inputs, mut parts) = (BTreeSet::new(), BTreeSet::new());
    for (index, sum) in sums.iter().enumerate() {
        for &(input, plaintext) in sum {
            if let (_, step @ 1..) = weights.original(plaintext) {
                inputs.insert((input, step));
                parts.insert((index, step));
            }
        }
    }
    2 * (inputs.len() + parts.len())
}
