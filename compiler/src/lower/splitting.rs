//! Rewrites a program so that each rotation runs in parts.
//!
//! The last part of a split rotation keeps its kind; the parts before it count as `Other`.

use std::collections::{BTreeMap, HashMap};

use hyphen_plans::program::{Giant, Op, Program, RotationKind, Transform, Value};

use super::builder::{At, Builder, rename_operands};
use super::keys::RotationKey;
use crate::schedule::Scale;

struct Splitter<'a> {
    builder: Builder,
    parts: &'a BTreeMap<RotationKey, Vec<u32>>,
}

pub fn split_rotations(
    program: &Program,
    query_scale: Scale,
    parts: &BTreeMap<RotationKey, Vec<u32>>,
) -> Program {
    let mut splitter =
        Splitter { builder: Builder::new(program.inputs as usize, query_scale), parts };
    let mut renamed: Vec<Value> = (0..program.inputs).map(Value).collect();
    for instruction in &program.instructions {
        let (mut op, at) = (instruction.op.clone(), At::of(instruction));
        rename_operands(&mut op, |value| renamed[value.0 as usize]);
        splitter.builder.layer = instruction.layer;
        renamed.extend(match op {
            Op::Rotate { input, steps, kind } => splitter.rotate(input, &steps, kind, at),
            Op::RotateSum { terms, kind } => {
                let terms = terms.into_iter().map(|term| splitter.approach(term, at)).collect();
                splitter.builder.push_many(Op::RotateSum { terms, kind }, at)
            }
            Op::Transform(transform) => splitter.transform(transform, at),
            op => splitter.builder.push_many(op, at),
        });
    }
    let outputs = program.outputs.iter().map(|value| renamed[value.0 as usize]).collect();
    Program { inputs: program.inputs, instructions: splitter.builder.instructions, outputs }
}

impl<'a> Splitter<'a> {
    /// The last part of a step, and the parts before it.
    fn parts(&self, step: u32, at: At) -> (u32, &'a [u32]) {
        let parts = self.parts.get(&(at.log_n, step)).and_then(|parts| parts.split_last());
        parts.map_or((step, &[]), |(&last, first)| (last, first))
    }

    /// Runs all of a rotation but its last part.
    fn approach(&mut self, (mut input, step): (Value, u32), at: At) -> (Value, u32) {
        let (last, first) = self.parts(step, at);
        let at = At { scale: self.builder.scale_of(input), ..at.unrescaled() };
        for &part in first {
            input = self
                .builder
                .push(Op::Rotate { input, steps: vec![part], kind: RotationKind::Other }, at);
        }
        (input, last)
    }

    /// The steps that stay whole still share their ModUp.
    fn rotate(&mut self, input: Value, steps: &[u32], kind: RotationKind, at: At) -> Vec<Value> {
        let is_whole = |&step: &u32| self.parts(step, at).1.is_empty();
        let whole: Vec<_> = steps.iter().copied().filter(is_whole).collect();
        let mut hoisted = HashMap::new();
        if !whole.is_empty() {
            let op = Op::Rotate { input, steps: whole.clone(), kind };
            hoisted.extend(whole.into_iter().zip(self.builder.push_many(op, at)));
        }
        let rotated = |step: &u32| {
            hoisted.get(step).copied().unwrap_or_else(|| {
                let (input, last) = self.approach((input, *step), at);
                self.builder.push(Op::Rotate { input, steps: vec![last], kind }, at)
            })
        };
        steps.iter().map(rotated).collect()
    }

    /// A giant step's parts stay inside the transform, as links with no terms, and keep its kind.
    fn transform(&mut self, transform: Transform, at: At) -> Vec<Value> {
        let babies = transform.babies.iter().map(|&baby| self.approach(baby, at)).collect();
        let in_parts = |giant: &Giant| {
            let (last, first) = self.parts(giant.step, at);
            let others = first.iter().map(|&step| Giant { terms: Vec::new(), step });
            [Giant { terms: giant.terms.clone(), step: last }].into_iter().chain(others)
        };
        let chains =
            transform.outputs.iter().map(|chain| chain.iter().flat_map(in_parts).collect());
        let outputs = chains.collect();
        self.builder.push_many(Op::Transform(Transform { babies, outputs, ..transform }), at)
    }
}
