//! Cuts the set of rotation keys, by splitting rare rotations into the steps that remain.

use std::collections::{BTreeMap, HashMap};

use hyphen_plans::program::{Instruction, Op, Program, RotationKind, Value};

use super::builder::{At, Builder, rename_operands};

/// No rotation is split into more parts than this.
const MOST_PARTS: usize = 16;

/// The same program with at most `keys` distinct steps, or with as few as splitting can reach.
pub fn split_rotations(program: &Program, slots: u32, keys: usize) -> Program {
    let mut uses: BTreeMap<u32, usize> = BTreeMap::new();
    for step in program.instructions.iter().flat_map(|instruction| instruction.op.steps()) {
        *uses.entry(step).or_default() += 1;
    }
    let mut parts: BTreeMap<u32, Vec<u32>> = uses.keys().map(|&step| (step, vec![step])).collect();
    let mut kept: Vec<u32> = uses.keys().copied().collect();
    kept.sort_by_key(|step| uses[step]);
    // Short splits first, and of those the rarest steps.
    for most in 2..=MOST_PARTS {
        for step in kept.clone() {
            if kept.len() <= keys {
                break;
            }
            let others: Vec<_> = kept.iter().copied().filter(|&other| other != step).collect();
            let affected = parts.iter().filter(|(_, parts)| parts.contains(&step));
            let affected: Vec<_> = affected.map(|(&whole, _)| whole).collect();
            if let Some(found) = decompose(&affected, &others, slots, most) {
                parts.extend(affected.into_iter().zip(found));
                kept = others;
            }
        }
    }
    rewrite(program, &parts)
}

/// Each target as a shortest sum of steps, by breadth-first search, if `most` parts suffice.
fn decompose(targets: &[u32], steps: &[u32], slots: u32, most: usize) -> Option<Vec<Vec<u32>>> {
    let mut last_step = vec![None; slots as usize];
    last_step[0] = Some(0);
    let mut frontier = vec![0];
    for _ in 0..most {
        for reached in std::mem::take(&mut frontier) {
            for &step in steps {
                let next = (reached + step) % slots;
                if last_step[next as usize].is_none() {
                    last_step[next as usize] = Some(step);
                    frontier.push(next);
                }
            }
        }
        if targets.iter().all(|&target| last_step[target as usize].is_some()) {
            break;
        }
    }
    let path = |&target: &u32| {
        let (mut parts, mut left) = (Vec::new(), target);
        while left != 0 {
            let step = last_step[left as usize]?;
            parts.push(step);
            left = (left + slots - step) % slots;
        }
        Some(parts)
    };
    targets.iter().map(path).collect()
}

/// The last part of a split rotation keeps its kind; the parts before it count as `Other`.
fn rewrite(program: &Program, parts: &BTreeMap<u32, Vec<u32>>) -> Program {
    let mut builder = Builder::new(program.inputs);
    let mut renamed: Vec<Value> = (0..program.inputs).map(Value).collect();
    for instruction in &program.instructions {
        let Instruction { mut op, log_n, level, scale, rescale, layer } = instruction.clone();
        rename_operands(&mut op, |value| renamed[value.0 as usize]);
        (builder.log_n, builder.layer) = (log_n, layer);
        let at = At { level, scale, rescale };
        let approach = |builder: &mut Builder, mut input: Value, step: u32| {
            let Some((&last, first)) = parts.get(&step).and_then(|parts| parts.split_last()) else {
                return (input, step);
            };
            for &part in first {
                let op = Op::Rotate { input, steps: vec![part], kind: RotationKind::Other };
                input = builder.push(op, at.unrescaled());
            }
            (input, last)
        };
        match op {
            Op::Rotate { input, steps, kind } => {
                let whole: Vec<_> =
                    steps.iter().copied().filter(|step| parts[step].len() == 1).collect();
                let mut hoisted = HashMap::new();
                if !whole.is_empty() {
                    let op = Op::Rotate { input, steps: whole.clone(), kind };
                    hoisted.extend(whole.into_iter().zip(builder.push_many(op, at)));
                }
                for step in steps {
                    renamed.push(hoisted.get(&step).copied().unwrap_or_else(|| {
                        let (input, last) = approach(&mut builder, input, step);
                        builder.push(Op::Rotate { input, steps: vec![last], kind }, at)
                    }));
                }
            }
            Op::RotateSum { terms, kind } => {
                let terms = terms.iter().map(|&(value, step)| approach(&mut builder, value, step));
                let op = Op::RotateSum { terms: terms.collect(), kind };
                renamed.push(builder.push(op, at));
            }
            op => renamed.extend(builder.push_many(op, at)),
        }
    }
    let outputs = program.outputs.iter().map(|value| renamed[value.0 as usize]).collect();
    Program { inputs: program.inputs, instructions: builder.instructions, outputs }
}
