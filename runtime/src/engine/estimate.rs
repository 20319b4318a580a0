//! Each instruction's share of the time, so that a progress bar moves evenly.

use hyphen_plans::Plan;
use hyphen_plans::costs::{CostTable, Operation};
use hyphen_plans::memory::{Footprint, Storage};
use hyphen_plans::program::{Instruction, Op};

/// One share for each instruction. They add up to 1.
pub(super) fn shares(plan: &Plan, footprint: &Footprint) -> Vec<f64> {
    let table = CostTable::cpu();
    let seconds = |instruction: &Instruction| {
        let price = |operation| table.seconds(&plan.interface.params, operation, instruction.level);
        let op = &instruction.op;
        let weights = op.plaintexts().into_iter().map(|id| match footprint.storage(id) {
            Storage::Expanded => 0.0,
            Storage::Compact => price(Operation::ExpandPlain),
            Storage::OnTheWay => price(Operation::Encode) + price(Operation::ExpandPlain),
        });
        let merged = matches!(op, Op::Multiply { .. } | Op::RotateSum { .. });
        let rescales = if instruction.rescale && !merged { op.results() } else { 0 };
        price(operation(op)) + weights.sum::<f64>() + rescales as f64 * price(Operation::Rescale)
    };
    let seconds: Vec<f64> = plan.program.instructions.iter().map(seconds).collect();
    let total = seconds.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    seconds.iter().map(|seconds| seconds / total).collect()
}

fn operation(op: &Op) -> Operation {
    let mut operands = op.operands();
    let (terms, rotations) = (operands.len() as u32, op.steps().len() as u32);
    match *op {
        Op::Rotate { .. } => Operation::Rotate { steps: rotations },
        Op::RotateSum { .. } if rotations > 0 => Operation::RotateSum { rotated: rotations },
        Op::RotateSum { .. } | Op::Combine { .. } => Operation::Combine { terms },
        Op::Products { ref sums } => {
            operands.sort_unstable();
            operands.dedup();
            Operation::Products { inputs: operands.len() as u32, sums: sums.len() as u32, terms }
        }
        Op::AddPlain { .. } => Operation::AddPlain,
        Op::Multiply { .. } => Operation::Multiply,
        Op::Bootstrap { log_period, .. } => Operation::Bootstrap { log_period },
    }
}
