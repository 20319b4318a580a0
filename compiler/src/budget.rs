//! Trades rotations for keys until a plan meets the user's limits.

use hyphen_plans::Plan;
use hyphen_plans::counts::Counts;
use hyphen_plans::memory::footprint;
use hyphen_plans::program::{Op, Program};

use crate::error::CompileError;
use crate::lower::{fewer_keys, split_rotations};
use crate::options::Options;
use crate::schedule::Scale;

/// Each attempt to meet a limit in bytes gives up this part of the keys.
const KEYS_PER_ATTEMPT: usize = 8;

/// Splits rare rotations until the keys' number and size, and a run's memory, are within their limits.
pub fn fit_keys(plan: &mut Plan, options: &Options) -> Result<(), CompileError> {
    let (whole, all) = (plan.program.clone(), key_count(plan));
    if let Some(most) = options.max_keys.filter(|&most| most < all) {
        keep_keys(plan, &whole, most);
        if key_count(plan) > most {
            return Err(CompileError::TooFewKeys { least: key_count(plan) });
        }
    }
    let mut too_many = 0;
    while let Some(excess) = excess(plan, options) {
        too_many = key_count(plan);
        keep_keys(plan, &whole, too_many - too_many.div_ceil(KEYS_PER_ATTEMPT));
        if key_count(plan) == too_many {
            return Err(excess);
        }
    }
    // The last attempt may have given up more than it had to.
    for keys in (key_count(plan)..too_many).rev() {
        keep_keys(plan, &whole, keys);
        if excess(plan, options).is_none() {
            break;
        }
    }
    if key_count(plan) < all {
        let (before, after) =
            (Counts::of(&whole).rotations(), Counts::of(&plan.program).rotations());
        plan.notes.push(format!(
            "Cutting {all} rotation keys to {} added {} rotations.",
            key_count(plan),
            after - before
        ));
        let (before, after) = (noisy_rotations(&whole), noisy_rotations(&plan.program));
        let growth = (after.max(1) as f64 / before.max(1) as f64).sqrt().max(1.0);
        plan.predicted.error = plan.predicted.error.map(|error| error * growth);
    }
    Ok(())
}

/// The limit in bytes that the plan passes, if any.
fn excess(plan: &Plan, options: &Options) -> Option<CompileError> {
    if options.max_key_size.is_none() && options.memory.is_none() {
        return None;
    }
    let footprint = footprint(plan, options.memory);
    let keys = options.max_key_size.filter(|&budget| footprint.key_bytes > budget);
    let memory = options.memory.filter(|&budget| footprint.least_bytes > budget);
    let keys = keys.map(|budget| CompileError::KeySize { needed: footprint.key_bytes, budget });
    keys.or(memory.map(|budget| CompileError::Memory { needed: footprint.least_bytes, budget }))
}

/// Each of these adds about as much noise as another. A scale above a prime's hides a key's errors.
fn noisy_rotations(program: &Program) -> usize {
    let at_low_scales = program.instructions.iter().filter(|each| Scale(each.scale) < Scale::PRIME);
    let transforms = program.instructions.iter().filter(|each| matches!(each.op, Op::Transform(_)));
    at_low_scales.chain(transforms).map(|each| each.op.steps().len()).sum()
}

fn key_count(plan: &Plan) -> usize {
    plan.interface.rings.iter().map(|ring| ring.keys.rotations.len()).sum()
}

fn keep_keys(plan: &mut Plan, whole: &Program, keys: usize) {
    let query_scale = Scale(plan.interface.input.packed.scale);
    plan.program = split_rotations(whole, query_scale, &fewer_keys(whole, keys));
    plan.update_key_needs();
}
