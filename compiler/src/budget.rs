//! Trades rotations for keys until a plan meets the user's limits.

use hyphen_plans::Plan;
use hyphen_plans::memory::footprint;
use hyphen_plans::program::Program;

use crate::error::CompileError;
use crate::lower::split_rotations;

/// Splits rare rotations until there are at most `max_keys` keys and a run fits in `memory` bytes.
pub fn fit_keys(
    plan: &mut Plan,
    max_keys: Option<usize>,
    memory: Option<u64>,
) -> Result<(), CompileError> {
    let (whole, all) = (plan.program.clone(), key_count(plan));
    if let Some(most) = max_keys.filter(|&most| most < all) {
        keep_keys(plan, &whole, most);
        if key_count(plan) > most {
            return Err(CompileError::TooFewKeys { least: key_count(plan) });
        }
    }
    while let Some(budget) = memory {
        let (needed, keys) = (footprint(plan, memory).least_bytes, key_count(plan));
        if needed <= budget {
            break;
        }
        keep_keys(plan, &whole, keys * 7 / 8);
        if key_count(plan) == keys {
            return Err(CompileError::Memory { needed, budget });
        }
    }
    if key_count(plan) < all {
        let rotations = |program: &Program| -> usize {
            program.instructions.iter().map(|instruction| instruction.op.steps().len()).sum()
        };
        plan.notes.push(format!(
            "Cutting {all} rotation keys to {} added {} rotations.",
            key_count(plan),
            rotations(&plan.program) - rotations(&whole)
        ));
    }
    Ok(())
}

fn key_count(plan: &Plan) -> usize {
    plan.interface.rings[0].keys.rotations.len()
}

fn keep_keys(plan: &mut Plan, whole: &Program, keys: usize) {
    plan.program = split_rotations(whole, 1 << (plan.interface.rings[0].params.log_n - 1), keys);
    plan.update_key_needs();
}
