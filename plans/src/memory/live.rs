//! The ciphertexts and scratch space that a program holds as it runs.

use std::collections::BTreeSet;

use hyphen_kernels::{ParamSpec, Params};

use crate::Plan;
use crate::program::{Instruction, Op, Program, Value};
use crate::weights::Weights;

/// A transform works out the sums of at most this many giant steps at once.
pub const GIANT_CHUNK: usize = 32;

/// For each instruction, the ciphertexts to free after it: its operands at their last use, and
/// any of its results that nothing reads.
pub fn releases(program: &Program) -> Vec<Vec<Value>> {
    let mut releases = program.last_uses();
    let mut read = vec![false; program.values()];
    releases
        .iter()
        .flatten()
        .chain(&program.outputs)
        .for_each(|value| read[value.0 as usize] = true);
    let mut next = program.inputs;
    for (instruction, released) in program.instructions.iter().zip(&mut releases) {
        let results = next..next + instruction.op.results() as u32;
        next = results.end;
        released.extend(results.filter(|&value| !read[value as usize]).map(Value));
    }
    releases
}

/// The most that a program's ciphertexts take at once, given the `size` of one for each log2 of a
/// degree and each level, and the `scratch` space of each instruction.
pub fn live_peak(
    plan: &Plan,
    size: impl Fn(u8, u8) -> u64,
    scratch: impl Fn(&Instruction) -> u64,
) -> u64 {
    let (program, input) = (&plan.program, &plan.interface.input);
    let mut sizes = vec![size(input.packed.layout.log_n(), input.level); program.inputs as usize];
    let mut live: u64 = sizes.iter().sum();
    let mut peak = live;
    for (instruction, released) in program.instructions.iter().zip(releases(program)) {
        let (results, each) =
            (instruction.op.results(), size(instruction.log_n, instruction.result_level()));
        sizes.resize(sizes.len() + results, each);
        live += results as u64 * each;
        peak = peak.max(live + scratch(instruction));
        live -= released.iter().map(|value| sizes[value.0 as usize]).sum::<u64>();
    }
    peak
}

/// The peak within one ring.
pub(super) fn ciphertext_bytes(plan: &Plan, params: &Params) -> u64 {
    let (spec, primes) = (params.spec(), params.basis().len() as u64);
    let scratch = |at: &Instruction| {
        if at.log_n != spec.log_n {
            return 0;
        }
        (scratch_limbs(at, spec, primes) + permuted_limbs(at, &plan.weights)) * params.limb_bytes()
    };
    let size = |log_n, level| if log_n == spec.log_n { params.ciphertext_bytes(level) } else { 0 };
    live_peak(plan, size, scratch)
}

fn rotates_plaintexts(op: &Op, weights: &Weights) -> bool {
    op.plaintexts().into_iter().any(|id| weights.original(id).1 != 0)
}

/// An instruction that rotates plaintexts holds a second copy of its inputs and of its sums.
fn permuted_limbs(Instruction { op, level, .. }: &Instruction, weights: &Weights) -> u64 {
    if !rotates_plaintexts(op, weights) {
        return 0;
    }
    let copies = BTreeSet::from_iter(op.operands()).len() + op.results();
    2 * copies as u64 * (u64::from(*level) + 1)
}

/// It also expands all of its plaintexts at once. They come from another pool than ciphertexts
/// do, so the two peaks add up.
pub(super) fn passing_plaintext_bytes(plan: &Plan, params: &Params) -> u64 {
    let bytes = |Instruction { op, level, .. }: &Instruction| {
        let count = plan.weights.originals(op.plaintexts()).len() as u64;
        count * (u64::from(*level) + 1) * params.limb_bytes() / 2
    };
    let instructions = plan.program.instructions.iter();
    instructions
        .filter(|each| {
            each.log_n == params.spec().log_n && rotates_plaintexts(&each.op, &plan.weights)
        })
        .map(bytes)
        .max()
        .unwrap_or(0)
}

fn scratch_limbs(instruction: &Instruction, spec: ParamSpec, primes: u64) -> u64 {
    let (limbs, special) = (u64::from(instruction.level) + 1, u64::from(spec.special));
    let switch = |inputs: usize, results: usize| {
        (inputs as u64 * limbs.div_ceil(special) + 2 * results as u64) * (limbs + special)
    };
    match &instruction.op {
        Op::Rotate { steps, .. } => switch(1, steps.len()),
        Op::RotateSum { terms, .. } => switch(terms.len(), 1),
        Op::Multiply { .. } => 3 * limbs + switch(1, 1),
        Op::Products { sums } if instruction.rescale => 2 * limbs * sums.len() as u64,
        Op::Products { .. } | Op::Combine { .. } | Op::AddPlain { .. } => 2 * limbs,
        Op::Transform(transform) => {
            let inputs = transform.inputs().len();
            let twins = if transform.imaginary.is_some() { inputs as u64 + 2 } else { 0 };
            let giants = transform.giants().count().min(GIANT_CHUNK);
            2 * limbs * twins + switch(inputs, transform.babies.len() + giants + 2)
        }
        Op::ChangeRing { from, .. } => {
            let parts = 1 << from.saturating_sub(spec.log_n);
            2 * limbs * parts as u64 + switch(2 * parts, 1)
        }
        Op::Bootstrap { partner, .. } => primes * if partner.is_some() { 32 } else { 28 },
    }
}
