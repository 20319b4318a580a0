//! Predicts a plan's time and memory by walking its instructions.

use hyphen_plans::costs::CostTable;
use hyphen_plans::memory::footprint;
use hyphen_plans::{Plan, Prediction};

/// Fills in the plan's and its layers' predictions, for a run within `memory` bytes.
pub fn predict(plan: &mut Plan, costs: &CostTable, memory: Option<u64>) {
    let footprint = footprint(plan, memory);
    plan.layers.iter_mut().for_each(|layer| layer.seconds = 0.0);
    for instruction in &plan.program.instructions {
        let seconds = costs.instruction_seconds(plan, &footprint, instruction);
        plan.layers[instruction.layer as usize].seconds += seconds;
    }
    plan.predicted = Prediction {
        seconds: plan.layers.iter().map(|layer| layer.seconds).sum(),
        peak_bytes: footprint.peak_bytes,
        source: costs.source().into(),
        ..plan.predicted
    };
}
