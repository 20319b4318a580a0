//! Operators that the client runs after decryption.

use hyphen_plans::tail::{Axis, MAX_STEPS, Step, Term};

use super::selection::{self, Joint};
use super::{elementwise, movement};
use crate::import::builder::Builder;
use crate::import::call::{self, Call, Operand};
use crate::import::error::{Outcome, require};
use crate::import::limits;
use crate::import::values::{Kind, Tail, Value, index};

/// The node's outputs as the client would work them out, or none if it cannot or need not.
pub fn apply(builder: &mut Builder, call: &Call) -> Outcome<Vec<Tail>> {
    if !call.operands.iter().any(Operand::is_secret) {
        return Ok(Vec::new());
    }
    let mut start = |position| -> Outcome<Tail> {
        let tail = match call.tail(position) {
            Some(tail) => tail.clone(),
            None => builder.decrypted(call.encrypted(position)?),
        };
        Ok(tail)
    };
    let tail = match call.operator() {
        "Softmax" | "LogSoftmax" => Some(softmax(call, &start(0)?)?),
        "ArgMax" => Some(arg_max(call, &start(0)?)?),
        "Sigmoid" => Some(start(0)?.then(Step::Sigmoid, call.dims(0)?.to_vec())),
        "ZipMap" => Some(start(0)?.then(Step::ZipMap, call.dims(0)?.to_vec())),
        "ArrayFeatureExtractor" => Some(lookup(call)?),
        "Cast" | "CastLike" => match call.tail(0) {
            Some(tail) => cast(call, tail)?,
            None => None,
        },
        "Add" | "Sub" | "Mul" | "Div" => arithmetic(call)?,
        "Concat" => concat(call)?,
        _ => return moved(call),
    };
    Ok(tail.into_iter().filter(|tail| tail.steps().len() < MAX_STEPS).collect())
}

/// The class names that this node holds, if it does.
pub fn classes(call: &Call) -> Option<Vec<String>> {
    match call.operator() {
        "ZipMap" => match call.attribute("classlabels_strings") {
            Some(names) => Some(
                names.strings.iter().map(|name| String::from_utf8_lossy(name).into()).collect(),
            ),
            None => Some(call.ints("classlabels_int64s")?.iter().map(i64::to_string).collect()),
        },
        "ArrayFeatureExtractor" => {
            let table = call.constant(0, "table").ok()?;
            let name = |&value: &f64| match &table.kind {
                Kind::Text(names) => names.get(value as usize).cloned(),
                _ => Some(value.to_string()),
            };
            table.values.iter().map(name).collect()
        }
        _ => None,
    }
}

fn along(call: &Call, dims: &[usize], default: i64) -> Outcome<(usize, Axis)> {
    let axis = call::axis(call.int("axis", default), dims.len())?;
    call.keeps_batch(axis != 0)?;
    Ok((axis, Axis { length: dims[axis], stride: dims[axis + 1..].iter().product() }))
}

fn softmax(call: &Call, tail: &Tail) -> Outcome<Tail> {
    // Before opset 13, it spans the axis and all that follow.
    let flattens = call.source.opset < 13;
    let (_, mut axis) = along(call, &tail.dims, if flattens { 1 } else { -1 })?;
    if flattens {
        axis = Axis { length: axis.length * axis.stride, stride: 1 };
    }
    let step = if call.operator() == "Softmax" { Step::Softmax } else { Step::LogSoftmax };
    Ok(tail.then(step(axis), tail.dims.clone()))
}

fn arg_max(call: &Call, tail: &Tail) -> Outcome<Tail> {
    let (position, axis) = along(call, &tail.dims, 0)?;
    let mut dims = tail.dims.clone();
    dims[position] = 1;
    if call.int("keepdims", 1) == 0 {
        dims.remove(position);
    }
    Ok(tail.then(Step::ArgMax { axis, last: call.flag("select_last_index") }, dims))
}

fn lookup(call: &Call) -> Outcome<Tail> {
    let table = call.constant(0, "table of classes")?;
    let indices = call.tail(1).filter(|tail| tail.is_integral());
    let indices = indices.ok_or("its indices must come from an ArgMax")?;
    require!(table.dims.len() == 1, "its table of classes must have one axis");
    let exact = table.values.iter().all(|&class| f64::from(class as f32) == class);
    require!(exact, "a class is too large a number for a float32 output");
    let step = Step::Lookup(table.values.iter().map(|&class| class as f32).collect());
    // ONNX makes this one row. With a batch it stays a column, which flattens to the same list.
    let row = vec![1, indices.terms.len()];
    Ok(indices.then(step, row))
}

fn cast(call: &Call, tail: &Tail) -> Outcome<Option<Tail>> {
    let unchanged = match elementwise::cast_kind(call)? {
        Kind::Float => true,
        Kind::Integer | Kind::Text(_) => tail.is_integral(),
        Kind::Bool => false,
    };
    Ok(unchanged.then(|| tail.clone()))
}

/// Arithmetic between a tail and a constant.
fn arithmetic(call: &Call) -> Outcome<Option<Tail>> {
    let (tail, constant, tail_first) = match &call.operands[..] {
        _ if elementwise::is_aligned_by_axis(call) => return Ok(None),
        [Operand { tail: Some(tail), .. }, Operand { value: Some(Value::Constant(c)), .. }] => {
            (tail, c, true)
        }
        [Operand { value: Some(Value::Constant(c)), .. }, Operand { tail: Some(tail), .. }] => {
            (tail, c, false)
        }
        _ => return Ok(None),
    };
    let line: fn(f32) -> (f32, f32) = match (call.operator(), tail_first) {
        ("Add", _) => |c| (1.0, c),
        ("Sub", true) => |c| (1.0, -c),
        ("Sub", false) => |c| (-1.0, c),
        ("Mul", _) => |c| (c, 0.0),
        ("Div", true) if constant.kind == Kind::Float => |c| (c.recip(), 0.0),
        _ => return Ok(None),
    };
    call.broadcast_keeps_batch()?;
    let dims = index::broadcast_dims(&tail.dims, &constant.dims)?;
    limits::encrypted_volume(&dims)?;
    let spread = tail.gather(dims.clone(), &index::broadcast(&tail.dims, &dims));
    let terms = spread.terms.iter().zip(constant.spread(&dims)).map(|(term, value)| {
        let (scale, offset) = line(value as f32);
        Term { index: term.index, scale: scale * term.scale, offset: scale * term.offset + offset }
    });
    let result = tail.with_terms(dims, terms);
    let finite = result.terms.iter().all(|term| (term.scale + term.offset).is_finite());
    Ok(finite.then_some(result))
}

fn concat(call: &Call) -> Outcome<Option<Tail>> {
    let Some(first) = call.tail(0) else { return Ok(None) };
    let terms = call.operands.iter().map(|operand| {
        operand.tail.as_ref().filter(|tail| tail.shares_steps(first)).map(|tail| &*tail.terms)
    });
    let Some(parts) = terms.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let joint = Joint::of(call)?;
    limits::encrypted_volume(&joint.dims)?;
    Ok(Some(first.with_terms(joint.dims.clone(), joint.join(&parts).into_iter())))
}

fn moved(call: &Call) -> Outcome<Vec<Tail>> {
    let Some(tail) = call.tail(0) else { return Ok(Vec::new()) };
    if selection::fill(call)? != 0.0 {
        return Ok(Vec::new());
    }
    let outputs = movement::of(call)?.unwrap_or_default().into_iter();
    Ok(outputs.map(|moves| moves.iter().fold(tail.clone(), |t, step| step.on_tail(&t))).collect())
}
