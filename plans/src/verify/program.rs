//! Walks the instructions, and works out each ciphertext's ring, level and scale afresh.

use hyphen_kernels::PRIME_BITS;

use super::operands::{Operands, Place};
use super::{At, Problem, VerifyError, missing_key, operations, tensors};
use crate::Plan;
use crate::program::{Instruction, Op};

const MAX_VALUES: usize = 1 << 24;

struct Walk<'a> {
    plan: &'a Plan,
    known: Operands<'a>,
}

pub(super) fn check(plan: &Plan) -> Result<(), VerifyError> {
    let mut walk = Walk::start(plan).at("the program's inputs")?;
    for (index, instruction) in plan.program.instructions.iter().enumerate() {
        let name = name(&instruction.op);
        walk.step(instruction).at(format_args!("instruction {index} ({name})"))?;
    }
    walk.finish().at("the program's outputs")?;
    missing_key(&plan.interface.rings, &plan.program).map_or(Ok(()), Err).at("the keys")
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
        Op::Transform(_) => "transform",
        Op::ChangeRing { .. } => "change of ring",
    }
}

impl<'a> Walk<'a> {
    fn start(plan: &'a Plan) -> Result<Self, Problem> {
        let input = &plan.interface.input;
        let layout = &input.packed.layout;
        let (found, expected) = (plan.program.inputs, layout.ciphertexts().len());
        ensure!(found as usize == expected, "there are {found}, and the query has {expected}");
        let fresh = Place { log_n: layout.log_n(), level: input.level, scale: input.packed.scale };
        Ok(Self { plan, known: Operands { weights: &plan.weights, values: vec![fresh; expected] } })
    }

    fn step(&mut self, instruction: &Instruction) -> Result<(), Problem> {
        let &Instruction { ref op, log_n, level, scale, rescale, layer } = instruction;
        let interface = &self.plan.interface;
        let Some(ring) = interface.ring(log_n) else {
            return Err(format!("there is no ring with N = 2^{log_n}"));
        };
        let top = ring.params.top_level;
        ensure!(level <= top, "its level, {level}, is above the top level, {top}");
        ensure!((layer as usize) < self.plan.layers.len(), "layer {layer} does not exist");
        tensors::room(scale, level)?;
        let mut place = Place { log_n, level, scale };
        operations::check(op, &self.known, ring.params, place)?;
        if let Op::Bootstrap { .. } = op {
            ensure!(interface.guard.is_some(), "the answer has no guard to report its overflow");
        }

        if rescale {
            let never = matches!(
                op,
                Op::Rotate { .. }
                    | Op::AddPlain { .. }
                    | Op::Bootstrap { .. }
                    | Op::ChangeRing { .. }
            );
            ensure!(!never, "this operation cannot rescale");
            ensure!(level > 0, "it rescales at level 0");
            ensure!(scale > PRIME_BITS, "a rescale would leave nothing of a scale of 2^{scale}");
            place = Place { log_n, level: level - 1, scale: scale - PRIME_BITS };
        }
        let count = self.known.values.len() + op.results();
        ensure!(count <= MAX_VALUES, "the program makes more than {MAX_VALUES} ciphertexts");
        self.known.values.resize(count, place);
        Ok(())
    }

    fn finish(&self) -> Result<(), Problem> {
        let (interface, outputs) = (&self.plan.interface, &self.plan.program.outputs);
        let places = interface.answer_degrees().into_iter().zip(interface.answer_scales());
        let (found, expected) = (outputs.len(), places.len());
        ensure!(found == expected, "there are {found}, and the answer has {expected}");
        for (&value, (log_n, scale)) in outputs.iter().zip(places) {
            self.known.read(value, Place { log_n, level: 0, scale })?;
        }
        Ok(())
    }
}
