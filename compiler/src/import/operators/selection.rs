//! Operators that cut, pad, repeat and join tensors.

use super::moves::{Move, Outputs};
use crate::import::builder::Builder;
use crate::import::call::{self, Call, Operand};
use crate::import::limits::{self, MAX_CONSTANT};
use crate::import::outcome::{Outcome, require};
use crate::import::values::index::{self, NONE, Picks};
use crate::import::values::{Constant, Encrypted, Value};

/// A Concat builds on an earlier one that lacks at most this many of its last operands.
const MOST_ADDED: usize = 4;

/// The axes that an optional list names, or the first `count`.
fn named_axes(call: &Call, position: usize, count: usize, rank: usize) -> Outcome<Vec<usize>> {
    let axes = call.list("axes", position)?.unwrap_or_else(|| (0..count as i64).collect());
    call::axes(&axes, rank)
}

pub fn slice(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let starts = call.list("starts", 1)?.ok_or("it has no starts")?;
    let ends = call.list("ends", 2)?.ok_or("it has no ends")?;
    let axes = named_axes(call, 3, starts.len(), dims.len())?;
    let steps = call.list("steps", 4)?.unwrap_or_else(|| vec![1; starts.len()]);
    let lengths = [ends.len(), axes.len(), steps.len()];
    require!(lengths == [starts.len(); 3], "starts, ends, axes and steps differ in length");
    require!(!steps.contains(&0), "a step is 0");

    let mut picks = index::whole(dims);
    for (at, &axis) in axes.iter().enumerate().filter(|(_, axis)| dims[**axis] > 0) {
        let size = dims[axis] as i64;
        let [start, end] = [starts[at], ends[at]].map(|n| if n < 0 { n + size } else { n });
        let stride = steps[at].unsigned_abs().min(size as u64) as usize;
        picks[axis] = if steps[at] > 0 {
            (start.clamp(0, size) as u32..end.clamp(0, size) as u32).step_by(stride).collect()
        } else {
            let (low, high) = (end.clamp(-1, size - 1) + 1, start.clamp(0, size - 1));
            (low as u32..=high as u32).rev().step_by(stride).collect()
        };
    }
    Ok(vec![vec![Move::Select(picks, 0.0)]])
}

pub fn pad(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let pads = call.list("pads", 1)?.ok_or("it has no pads")?;
    let axes = named_axes(call, 3, dims.len(), dims.len())?;
    require!(pads.len() == 2 * axes.len(), "pads needs two numbers for each axis");
    require!(pads.iter().all(|n| n.unsigned_abs() < MAX_CONSTANT as u64), "pads is too large");
    let mode = call.text("mode").unwrap_or("constant".into());
    require!(matches!(&*mode, "constant" | "edge" | "reflect" | "wrap"), "mode is {mode:?}");

    let mut padded = dims.to_vec();
    for (at, &axis) in axes.iter().enumerate() {
        padded[axis] = (dims[axis] as i64 + pads[at] + pads[at + axes.len()]).max(0) as usize;
    }
    limits::constant_volume(&padded)?;
    let mut picks = index::whole(dims);
    for (at, &axis) in axes.iter().enumerate() {
        // Negative pads crop first, and the border then repeats what is left.
        let (before, after) = (pads[at], pads[at + axes.len()]);
        let (first, size) = (-before.min(0), dims[axis] as i64 + before.min(0) + after.min(0));
        require!(size > 0 || mode == "constant", "nothing is left to repeat");
        let source = |output: usize| {
            let offset = output as i64 - before.max(0);
            let inside = match &*mode {
                _ if (0..size).contains(&offset) => offset,
                "edge" => offset.clamp(0, size - 1),
                "wrap" => offset.rem_euclid(size),
                "reflect" => size - 1 - (offset.rem_euclid((2 * size - 2).max(1)) - size + 1).abs(),
                _ => return NONE,
            };
            (first + inside) as u32
        };
        picks[axis] = (0..padded[axis]).map(source).collect();
    }
    Ok(vec![vec![Move::Select(picks, call.number("value", 2)?.unwrap_or(0.0))]])
}

pub fn gather(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let axis = call::axis(call.int("axis", 0), dims.len())?;
    gather_along(call.constant(1, "indices")?, dims, axis)
}

/// scikit-learn's ArrayFeatureExtractor, where it picks columns.
pub fn columns(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let indices = call.constant(1, "indices")?;
    let dims = index::with_rank(dims, 2);
    let mut outputs =
        gather_along(&indices.reshaped(vec![indices.values.len()]), &dims, dims.len() - 1)?;
    outputs[0].insert(0, Move::Reshape(dims));
    Ok(outputs)
}

fn gather_along(indices: &Constant, dims: &[usize], axis: usize) -> Outcome<Outputs> {
    let position = |index: i64| match call::axis(index, dims[axis]) {
        Ok(position) => Ok(position as u32),
        Err(_) => Err(format!("index {index} is outside an axis of {}", dims[axis])),
    };
    let mut picks = index::whole(dims);
    picks[axis] = indices.integers().into_iter().map(position).collect::<Outcome<_>>()?;
    let dims = [&dims[..axis], &indices.dims, &dims[axis + 1..]].concat();
    Ok(vec![vec![Move::Select(picks, 0.0), Move::Reshape(dims)]])
}

pub fn expand(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let sizes = call::sizes(&call.constant(1, "shape")?.integers(), "its shape")?;
    repeat(dims, index::broadcast_dims(dims, &sizes)?)
}

pub fn tile(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let times = call::sizes(&call.constant(1, "repeats")?.integers(), "repeats")?;
    require!(times.len() == dims.len(), "repeats needs one number for each axis");
    repeat(dims, dims.iter().zip(times).map(|(dim, times)| dim.saturating_mul(times)).collect())
}

fn repeat(dims: &[usize], target: Vec<usize>) -> Outcome<Outputs> {
    limits::constant_volume(&target)?;
    let dims = index::with_rank(dims, target.len());
    let cycle = |(&dim, size): (&usize, usize)| (0..dim as u32).cycle().take(size).collect();
    let picks = dims.iter().zip(target).map(cycle).collect();
    Ok(vec![vec![Move::Reshape(dims), Move::Select(picks, 0.0)]])
}

pub fn split(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let axis = call::axis(call.int("axis", 0), dims.len())?;
    let (size, parts) = (dims[axis], call.node.output.len());
    let lengths = match call.list("split", 1)? {
        Some(lengths) => call::sizes(&lengths, "split")?,
        None => {
            let even = size.div_ceil(parts);
            (0..parts).map(|part| size.saturating_sub(part * even).min(even)).collect()
        }
    };
    let total = lengths.iter().fold(0usize, |sum, &length| sum.saturating_add(length));
    require!(lengths.len() == parts && total == size, "its parts do not add up to {size}");
    limits::constant_volume(&[parts, dims.iter().sum()])?;
    let mut positions = 0..size as u32;
    let part = |length| {
        let mut picks = index::whole(dims);
        picks[axis] = positions.by_ref().take(length).collect();
        vec![Move::Select(picks, 0.0)]
    };
    Ok(lengths.into_iter().map(part).collect())
}

/// How the operands of a Concat fill its result.
pub struct Joint {
    pub dims: Vec<usize>,
    axis: usize,
    /// The length of each operand along the axis.
    lengths: Vec<usize>,
}

impl Joint {
    pub fn of(call: &Call) -> Outcome<Self> {
        let mut dims = call.dims(0)?.to_vec();
        let axis = call::axis(call.int("axis", 1), dims.len())?;

        call.keeps_batch(axis != 0 && call.operands.iter().all(Operand::is_secret))?;
        let mut lengths = Vec::new();
        for position in 0..call.operands.len() {
            let part = call.dims(position)?;
            let fits = part.len() == dims.len()
                && (0..dims.len()).all(|other| other == axis || part[other] == dims[other]);
            require!(fits, "the shapes {dims:?} and {part:?} cannot be joined along axis {axis}");
            lengths.push(part[axis]);
        }
        dims[axis] = lengths.iter().sum();
        limits::constant_volume(&dims)?;
        Ok(Self { dims, axis, lengths })
    }

    /// Joins the operands' elements, each in row-major order.
    pub fn join<T: Copy>(&self, parts: &[&[T]]) -> Vec<T> {
        let inner: usize = self.dims[self.axis + 1..].iter().product();
        let mut joined = Vec::new();
        for outer in 0..self.dims[..self.axis].iter().product() {
            for (part, length) in parts.iter().zip(&self.lengths) {
                joined.extend_from_slice(&part[outer * length * inner..][..length * inner]);
            }
        }
        joined
    }

    /// The picks that put a tensor of this length in an operand's place, with zeros around it.
    fn picks(&self, part: usize, length: usize) -> Picks {
        let start: usize = self.lengths[..part].iter().sum();
        let mut picks = index::whole(&self.dims);
        picks[self.axis].fill(NONE);
        (0..length).for_each(|at| picks[self.axis][start + at] = at as u32);
        picks
    }
}

pub fn concat(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let joint = Joint::of(call)?;
    let parts = (0..call.operands.len()).map(|position| call.value(position));
    let parts = parts.collect::<Outcome<Vec<_>>>()?;
    let encrypted = parts.iter().enumerate().filter_map(|(position, part)| match part {
        Value::Encrypted(tensor) => Some((position, tensor)),
        Value::Constant(_) => None,
    });
    let encrypted: Vec<_> = encrypted.collect();

    let zeros =
        vec![0.0; encrypted.iter().map(|(_, x)| x.placement.table.len()).max().unwrap_or(0)];
    let known = parts.iter().map(|part| match part {
        Value::Constant(constant) => &constant.values[..],
        Value::Encrypted(_) => &zeros[..],
    });
    let known = joint.join(&known.collect::<Vec<_>>());
    let Some((_, largest)) = encrypted.iter().max_by_key(|(at, _)| joint.lengths[*at]) else {
        return Ok(Constant::new(joint.dims, known, call.constant(0, "input")?.kind.clone()).into());
    };

    limits::constant_volume(&[limits::encrypted_volume(&joint.dims)?, encrypted.len()])?;
    let target = largest.placement.axes().place(&joint.dims);
    let mut sum = Constant::floats(joint.dims.clone(), known).into();
    // DenseNet joins one more tensor each time. To start from the last result keeps that linear.
    let names = |count: usize| (joint.axis, call.node.input[..count].to_vec());
    let earlier = |count| Some((count, builder.joined.get(&names(count))?.clone()));
    let earlier = (2..parts.len()).rev().take(MOST_ADDED).find_map(earlier);
    let first = earlier.as_ref().map_or(0, |(count, _)| *count);
    let rest = encrypted.iter().copied().filter(|(position, _)| *position >= first);
    for (position, tensor) in earlier.iter().map(|(_, tensor)| (0, tensor)).chain(rest) {
        let table = index::select(tensor.dims(), &joint.picks(position, tensor.dims()[joint.axis]));
        let placed = Encrypted::new(builder.gather(tensor, &table, &target)?, target.clone());
        sum = builder.add(&sum, &placed.into())?;
    }
    if let Value::Encrypted(tensor) = &sum
        && encrypted.len() == parts.len()
    {
        builder.joined.insert(names(parts.len()), tensor.clone());
    }
    Ok(sum)
}
