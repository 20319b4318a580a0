//! Predicts a plan's time and memory by walking its instructions.

use hyphen_plans::Plan;
use hyphen_plans::costs::CostTable;
use hyphen_plans::memory::footprint;
use hyphen_plans::weights::PlaintextId;

/// Fills in the plan's and its layers' predictions, for a run within `memory` bytes.
pub fn predict(plan: &mut Plan, costs: &CostTable, memory: Option<u64>) {
    let footprint = footprint(plan, memory);
    plan.layers.iter_mut().for_each(|layer| layer.seconds = 0.0);
    for instruction in &plan.program.instructions {
        let seconds = costs.instruction_seconds(plan, &footprint, instruction);
        plan.layers[instruction.layer as usize].seconds += seconds;
    }
    // Splitting rotations may have moved the memory that the solver was given.
    let plaintexts = (0..plan.weights.plaintexts.len() as u32).map(PlaintextId);
    plan.storage = plaintexts.map(|id| footprint.storage(id)).collect();
    plan.predicted.seconds = plan.layers.iter().map(|layer| layer.seconds).sum();
    plan.predicted.peak_bytes = footprint.peak_bytes;
    plan.predicted.source = costs.source().into();
}
