//! Predicts a plan's time and memory by walking its instructions.

use hyphen_plans::Plan;
use hyphen_plans::costs::{CostTable, Operation};
use hyphen_plans::memory::footprint;
use hyphen_plans::program::Instruction;
use hyphen_plans::tensor::Layout;
use hyphen_plans::weights::{PlaintextId, Recipe, Spread};

use crate::ir::multiplications;

/// In a batch, a window takes about this many rotations of each ciphertext.
const BATCHED_ROTATIONS: u32 = 3;
/// Padding, and diagonals that cannot wrap round, about double a batch's products.
const BATCHED_WASTE: f64 = 2.0;

/// Fills in the predictions that `assemble` left at zero, for a run within `memory` bytes.
pub fn predict(plan: &mut Plan, costs: &CostTable, memory: Option<u64>) {
    let footprint = footprint(plan, memory);
    for instruction in &plan.program.instructions {
        let seconds = costs.instruction_seconds(plan, &footprint, instruction);
        plan.layers[instruction.layer as usize].seconds += seconds / plan.interface.batch() as f64;
    }
    // Splitting rotations may have moved the memory that the solver was given.
    let plaintexts = (0..plan.weights.plaintexts.len() as u32).map(PlaintextId);
    plan.storage = plaintexts.map(|id| footprint.storage(id)).collect();
    plan.predicted.seconds = plan.layers.iter().map(|layer| layer.seconds).sum();
    plan.predicted.batch_speedup = (plan.interface.batch() == 1)
        .then(|| plan.predicted.seconds / batched_seconds(plan, costs))
        .filter(|times| times.is_finite());
    plan.predicted.peak_bytes = footprint.peak_bytes;
    plan.predicted.source = costs.source().into();
}

/// A rough time for each input, if samples filled every slot at the plan's own rings and levels.
fn batched_seconds(plan: &Plan, costs: &CostTable) -> f64 {
    let mut seconds: Vec<f64> =
        plan.layers.iter().map(|layer| layer.seconds * fill(&layer.output)).collect();
    let mut is_priced = vec![false; seconds.len()];
    for instruction @ Instruction { layer, .. } in &plan.program.instructions {
        let layer = *layer as usize;
        if let Some(spread) = spread_of(plan, instruction).filter(|_| !is_priced[layer]) {
            seconds[layer] = linear_seconds(plan, spread, instruction, costs);
            is_priced[layer] = true;
        }
    }
    seconds.iter().sum()
}

/// The share of a tensor's slots that hold an element of their own.
fn fill(layout: &Layout) -> f64 {
    layout.shape.volume() as f64 / (layout.ciphertexts().len() * layout.slots()) as f64
}

fn spread_of<'a>(plan: &'a Plan, instruction: &Instruction) -> Option<&'a Spread> {
    let (first, _) = plan.weights.original(*instruction.op.plaintexts().first()?);
    match plan.weights.plaintexts[first.0 as usize].recipe {
        Recipe::Diagonal { spread, .. } | Recipe::DiagonalPair { spread, .. } => {
            Some(&plan.weights.spreads[spread as usize])
        }
        _ => None,
    }
}

fn linear_seconds(plan: &Plan, spread: &Spread, at: &Instruction, costs: &CostTable) -> f64 {
    let spec = plan.interface.rings[plan.interface.ring_index(at.log_n)].params;
    let time = |operation| costs.seconds(&spec, operation, at.level);
    let (from, to) = (spread.from.shape, spread.to.shape);
    let product = time(Operation::MatrixProduct { inputs: 0, sums: 0, terms: 1 });
    let rotations = time(Operation::Rotate { steps: BATCHED_ROTATIONS });
    let work = BATCHED_WASTE * multiplications(&spread.map, from, to) * product
        + from.volume().min(to.volume()) as f64 * rotations;
    work / spread.from.slots() as f64
}
