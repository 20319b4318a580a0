//! Cuts the set of rotation keys, by writing rare steps as sums of those that remain.

use std::collections::{BTreeMap, BTreeSet};

use hyphen_plans::program::{Op, Program};

/// No rotation is split into more parts than this.
const MOST_PARTS: usize = 16;

/// log2 of a ring's degree, and a step in that ring.
pub type RotationKey = (u8, u32);

/// For each rotation of a program, the steps that add up to it. There are at most `keys` distinct
/// ones, or as few as splitting can reach.
pub fn fewer_keys(program: &Program, keys: usize) -> BTreeMap<RotationKey, Vec<u32>> {
    let mut uses: BTreeMap<RotationKey, usize> = BTreeMap::new();
    // The rotation that fills the imaginary parts is one key switch, and cannot be split.
    let mut whole = BTreeSet::new();
    for instruction in &program.instructions {
        for step in instruction.op.steps() {
            *uses.entry((instruction.log_n, step)).or_default() += 1;
        }
        if let Op::Transform(transform) = &instruction.op {
            whole.extend(transform.imaginary.map(|step| (instruction.log_n, step)));
        }
    }
    let mut parts: BTreeMap<_, _> = uses.keys().map(|&key| (key, vec![key.1])).collect();
    let mut kept: Vec<RotationKey> = uses.keys().copied().collect();
    kept.sort_by_key(|key| uses[key]);
    // Short splits first, and of those the rarest steps.
    for most in 2..=MOST_PARTS {
        for key @ (log_n, step) in kept.clone() {
            if kept.len() <= keys || whole.contains(&key) {
                continue;
            }
            let others = kept.iter().filter(|&&other| other.0 == log_n && other != key);
            let others: Vec<_> = others.map(|other| other.1).collect();
            let affected =
                parts.iter().filter(|(of, parts)| of.0 == log_n && parts.contains(&step));
            let affected: Vec<_> = affected.map(|(of, _)| of.1).collect();
            if let Some(found) = decompose(&affected, &others, 1 << (log_n - 1), most) {
                parts.extend(affected.into_iter().map(|step| (log_n, step)).zip(found));
                kept.retain(|&other| other != key);
            }
        }
    }
    parts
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
