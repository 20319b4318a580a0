//! Walks the instructions, and works out each ciphertext's level and scale afresh.

use hyphen_kernels::{BOOTSTRAP_INPUT_LEVEL, PRIME_BITS, WORKING_SCALE};

use super::{At, Problem, VerifyError, missing_key, tensors};
use crate::Plan;
use crate::program::{Instruction, Op, Value};
use crate::weights::PlaintextId;

/// Integer factors and constants must fit in an `i128`.
const INTEGER_BITS: i32 = 126;
const MAX_VALUES: usize = 1 << 24;

#[derive(Clone, Copy)]
struct Known {
    level: u8,
    scale: u8,
}

struct Walk<'a> {
    plan: &'a Plan,
    values: Vec<Known>,
}

pub(super) fn check(plan: &Plan) -> Result<(), VerifyError> {
    let mut walk = Walk::start(plan).at("the program's inputs")?;
    for (index, instruction) in plan.program.instructions.iter().enumerate() {
        let name = name(&instruction.op);
        walk.step(instruction).at(format_args!("instruction {index} ({name})"))?;
    }
    walk.finish().at("the program's outputs")?;
    missing_key(&plan.interface.keys, &plan.program.key_needs()).map_or(Ok(()), Err).at("the keys")
}

fn name(op: &Op) -> &'static str {
    match op {
        Op::Rotate { .. } => "rotate",
        Op::RotateSum { .. } => "rotate and sum",
        Op::Products { .. } => "products",
        Op::Combine { .. } => "combine",
        Op::AddPlain { .. } => "add plaintext",
        Op::Multiply { .. } => "multiply",
        Op::Bootstrap { .. } => "bootstrap",
    }
}

impl<'a> Walk<'a> {
    fn start(plan: &'a Plan) -> Result<Self, Problem> {
        let input = &plan.interface.input;
        let (found, expected) = (plan.program.inputs, input.packed.layout.ciphertexts().len());
        ensure!(found as usize == expected, "there are {found}, and the query has {expected}");
        let fresh = Known { level: input.level, scale: input.packed.scale };
        Ok(Self { plan, values: vec![fresh; expected] })
    }

    fn step(&mut self, instruction: &Instruction) -> Result<(), Problem> {
        let &Instruction { ref op, level, scale, rescale, layer } = instruction;
        let top = self.plan.interface.params.top_level;
        ensure!(level <= top, "its level, {level}, is above the top level, {top}");
        ensure!((layer as usize) < self.plan.layers.len(), "layer {layer} does not exist");
        tensors::room(scale, level)?;
        self.operation(op, level, scale)?;

        let mut result = Known { level, scale };
        if rescale {
            let never =
                matches!(op, Op::Rotate { .. } | Op::AddPlain { .. } | Op::Bootstrap { .. });
            ensure!(!never, "this operation cannot rescale");
            ensure!(level > 0, "it rescales at level 0");
            ensure!(scale > PRIME_BITS, "a rescale would leave nothing of a scale of 2^{scale}");
            result = Known { level: level - 1, scale: scale - PRIME_BITS };
        }
        let count = self.values.len() + op.results();
        ensure!(count <= MAX_VALUES, "the program makes more than {MAX_VALUES} ciphertexts");
        self.values.resize(count, result);
        Ok(())
    }

    fn operation(&self, op: &Op, level: u8, scale: u8) -> Result<(), Problem> {
        ensure!(op.results() > 0 && !op.operands().is_empty(), "it is empty");
        let slots = 1 << (self.plan.interface.params.log_n - 1);
        for step in op.steps() {
            ensure!((1..slots).contains(&step), "a step of {step} is outside 1 to {}", slots - 1);
        }
        match op {
            Op::Rotate { input, .. } => self.read_at(*input, level, scale),
            Op::RotateSum { terms, .. } => {
                terms.iter().try_for_each(|term| self.read_at(term.0, level, scale))
            }
            Op::Products { sums } => {
                ensure!(sums.iter().all(|sum| !sum.is_empty()), "one of its sums is empty");
                for &(value, plaintext) in sums.iter().flatten() {
                    let (left, right) = (self.read(value, level)?, self.plain_scale(plaintext)?);
                    ensure!(
                        left + right == i32::from(scale),
                        "ciphertext {} at 2^{left} times plaintext {} at 2^{right} is not at 2^{scale}",
                        value.0,
                        plaintext.0
                    );
                }
                Ok(())
            }
            Op::Combine { terms, constant } => {
                for &(value, weight) in terms {
                    let own = self.read(value, level)?;
                    let lift = i32::from(scale) - own;
                    ensure!(lift >= 0, "ciphertext {} is at 2^{own}, above 2^{scale}", value.0);
                    integer(weight, lift)?;
                }
                integer(*constant, scale.into())
            }
            Op::AddPlain { input, plaintext } => {
                let own = self.plain_scale(*plaintext)?;
                ensure!(own == i32::from(scale), "its plaintext is at 2^{own}, not 2^{scale}");
                ensure!(self.plan.weights.original(*plaintext).1 == 0, "its plaintext is rotated");
                self.read_at(*input, level, scale)
            }
            Op::Multiply { left, right, gain } => {
                let product = self.read(*left, level)? + self.read(*right, level)?;
                let lift = i32::from(scale) + i32::from(*gain) - product;
                ensure!(lift >= 0, "a product at 2^{product} with gain {gain} is above 2^{scale}");
                integer(1.0, lift)
            }
            Op::Bootstrap { log_period, .. } => {
                let check = |input| self.bootstrap(input, *log_period, level, scale);
                op.operands().into_iter().try_for_each(check)
            }
        }
    }

    fn bootstrap(&self, input: Value, log_period: u8, level: u8, scale: u8) -> Result<(), Problem> {
        let interface = &self.plan.interface;
        let spec = interface.params.bootstrap.ok_or("the parameters cannot bootstrap")?;
        let highest = spec.output_level;
        ensure!(level <= highest, "it returns level {level}, and the parameters reach {highest}");
        ensure!(log_period < interface.params.log_n, "its period is longer than a ciphertext");
        ensure!(scale == WORKING_SCALE, "it returns a scale of 2^{WORKING_SCALE}, not 2^{scale}");
        ensure!(interface.guard.is_some(), "the answer has no guard to report its overflow");
        self.read_at(input, BOOTSTRAP_INPUT_LEVEL, WORKING_SCALE)
    }

    fn finish(&self) -> Result<(), Problem> {
        let (interface, outputs) = (&self.plan.interface, &self.plan.program.outputs);
        let scales = interface.answer_scales();
        let (found, expected) = (outputs.len(), scales.len());
        ensure!(found == expected, "there are {found}, and the answer has {expected}");
        outputs.iter().zip(scales).try_for_each(|(&value, scale)| self.read_at(value, 0, scale))
    }

    /// The scale of an operand that is read at `level`.
    fn read(&self, Value(index): Value, level: u8) -> Result<i32, Problem> {
        let Some(known) = self.values.get(index as usize) else {
            return Err(format!("ciphertext {index} does not exist yet"));
        };
        let own = known.level;
        ensure!(own >= level, "ciphertext {index} is at level {own}, below level {level}");
        Ok(known.scale.into())
    }

    fn read_at(&self, value: Value, level: u8, scale: u8) -> Result<(), Problem> {
        let own = self.read(value, level)?;
        ensure!(
            own == i32::from(scale),
            "ciphertext {} is at scale 2^{own}, not 2^{scale}",
            value.0
        );
        Ok(())
    }

    fn plain_scale(&self, PlaintextId(index): PlaintextId) -> Result<i32, Problem> {
        let found = self.plan.weights.plaintexts.get(index as usize);
        found
            .map(|found| found.scale.into())
            .ok_or_else(|| format!("there is no plaintext {index}"))
    }
}

fn integer(factor: f64, log_scale: i32) -> Result<(), Problem> {
    ensure!(
        factor.abs() * 2f64.powi(log_scale) <= 2f64.powi(INTEGER_BITS),
        "{factor:e} times 2^{log_scale} is not a number of at most {INTEGER_BITS} bits"
    );
    Ok(())
}
