//! Predicts a plan's time and memory by walking its instructions.

use hyphen_plans::costs::{CostTable, Operation};
use hyphen_plans::memory::{Storage, footprint};
use hyphen_plans::program::{Instruction, Op};
use hyphen_plans::{Plan, Prediction};

use crate::packing::distinct;

/// Fills in the plan's and its layers' predictions, for a run within `memory` bytes.
pub fn predict(plan: &mut Plan, costs: &CostTable, memory: Option<u64>) {
    let footprint = footprint(plan, memory);
    let spec = plan.interface.params;
    plan.layers.iter_mut().for_each(|layer| layer.seconds = 0.0);
    for instruction in &plan.program.instructions {
        let time = |operation| costs.seconds(&spec, operation, instruction.level);
        let preparing = instruction.op.plaintexts().into_iter().map(|plaintext| {
            let density = 0.5f64.powi((spec.log_n - 1 - plan.weights.log_period(plaintext)).into());
            density
                * match footprint.storage(plaintext) {
                    Storage::Expanded => 0.0,
                    Storage::Compact => time(Operation::ExpandPlain),
                    Storage::OnTheWay => time(Operation::Encode) + time(Operation::ExpandPlain),
                }
        });
        let (operation, rescales) = operation(instruction);
        let seconds = time(operation) + rescales as f64 * time(Operation::Rescale);
        plan.layers[instruction.layer as usize].seconds += seconds + preparing.sum::<f64>();
    }
    plan.predicted = Prediction {
        seconds: plan.layers.iter().map(|layer| layer.seconds).sum(),
        peak_bytes: footprint.peak_bytes,
        source: costs.source().into(),
    };
}

/// An instruction's entry in the cost table, and the rescales that it cannot merge.
fn operation(instruction: &Instruction) -> (Operation, usize) {
    let op = &instruction.op;
    let rescales = if instruction.rescale { op.results() } else { 0 };
    let count = |length: usize| length as u32;
    match op {
        Op::Rotate { steps, .. } => (Operation::Rotate { steps: count(steps.len()) }, 0),
        Op::RotateSum { .. } => (Operation::RotateSum { rotated: count(op.steps().len()) }, 0),
        Op::Products { sums } => {
            let (terms, inputs) = (op.operands().len(), distinct(op.operands()).len());
            let (inputs, sums, terms) = (count(inputs), count(sums.len()), count(terms));
            (Operation::Products { inputs, sums, terms }, rescales)
        }
        Op::Combine { terms, .. } => (Operation::Combine { terms: count(terms.len()) }, rescales),
        Op::AddPlain { .. } => (Operation::AddPlain, 0),
        Op::Multiply { .. } => (Operation::Multiply, 0),
        &Op::Bootstrap { log_period, .. } => (Operation::Bootstrap { log_period }, 0),
    }
}
