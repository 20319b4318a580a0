//! Operators that the client runs after decryption.

use hyphen_plans::tail::{Axis, Step, Term};

use super::elementwise::{self, Binary};
use super::selection::Joint;
use crate::import::builder::Builder;
use crate::import::call::{self, Call, Operand};
use crate::import::limits;
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Kind, Tail, Value, index};

/// The first operand as the client has it, decrypted here if no step of the client's came before.
fn operand(builder: &mut Builder, call: &Call) -> Outcome<Tail> {
    match call.tail(0) {
        Some(tail) => Ok(tail.clone()),
        None => Ok(builder.decrypted(call.encrypted(0)?)),
    }
}

pub fn sigmoid(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    Ok(Some(operand(builder, call)?.then(Step::Sigmoid, call.dims(0)?.to_vec())))
}

pub fn zip_map(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    Ok(Some(operand(builder, call)?.then(Step::ZipMap, call.dims(0)?.to_vec())))
}

/// The class names in a ZipMap.
pub fn map_classes(call: &Call) -> Option<Vec<String>> {
    let text = |name: &Vec<u8>| String::from_utf8_lossy(name).into();
    match call.attribute("classlabels_strings") {
        Some(names) => Some(names.strings.iter().map(text).collect()),
        None => Some(call.ints("classlabels_int64s")?.iter().map(i64::to_string).collect()),
    }
}

/// The class names in an ArrayFeatureExtractor.
pub fn table_classes(call: &Call) -> Option<Vec<String>> {
    let table = call.constant(0, "table").ok()?;
    let name = |&value: &f64| match &table.kind {
        Kind::Text(names) => names.get(value as usize).cloned(),
        _ => Some(value.to_string()),
    };
    table.values.iter().map(name).collect()
}

fn along(call: &Call, dims: &[usize], default: i64) -> Outcome<(usize, Axis)> {
    let axis = call::axis(call.int("axis", default), dims.len())?;
    call.keeps_batch(axis != 0)?;
    Ok((axis, Axis { length: dims[axis], stride: dims[axis + 1..].iter().product() }))
}

pub fn softmax(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    normalised(call, &operand(builder, call)?, Step::Softmax).map(Some)
}

pub fn log_softmax(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    normalised(call, &operand(builder, call)?, Step::LogSoftmax).map(Some)
}

fn normalised(call: &Call, tail: &Tail, step: fn(Axis) -> Step) -> Outcome<Tail> {
    // Before opset 13, it spans the axis and all that follow.
    let flattens = call.source.opset < 13;
    let (_, mut axis) = along(call, &tail.dims, if flattens { 1 } else { -1 })?;
    if flattens {
        axis = Axis { length: axis.length * axis.stride, stride: 1 };
    }
    Ok(tail.then(step(axis), tail.dims.clone()))
}

pub fn arg_max(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    let tail = operand(builder, call)?;
    let (position, axis) = along(call, &tail.dims, 0)?;
    let mut dims = tail.dims.clone();
    dims[position] = 1;
    if call.int("keepdims", 1) == 0 {
        dims.remove(position);
    }
    Ok(Some(tail.then(Step::ArgMax { axis, last: call.flag("select_last_index") }, dims)))
}

pub fn lookup(call: &Call) -> Outcome<Option<Tail>> {
    let table = call.constant(0, "table of classes")?;
    let indices = call.tail(1).filter(|tail| tail.is_integral());
    let indices = indices.ok_or("its indices must come from an ArgMax")?;
    require!(table.dims.len() == 1, "its table of classes must have one axis");
    let exact = table.values.iter().all(|&class| f64::from(class as f32) == class);
    require!(exact, "a class is too large a number for a float32 output");
    let step = Step::Lookup(table.values.iter().map(|&class| class as f32).collect());
    // ONNX makes this one row. With a batch it stays a column, which flattens to the same list.
    let row = vec![1, indices.terms.len()];
    Ok(Some(indices.then(step, row)))
}

pub fn cast(call: &Call, kind: Kind) -> Outcome<Option<Tail>> {
    let Some(tail) = call.tail(0) else { return Ok(None) };
    let unchanged = match kind {
        Kind::Float => true,
        Kind::Integer | Kind::Text(_) => tail.is_integral(),
        Kind::Bool => false,
    };
    Ok(unchanged.then(|| tail.clone()))
}

/// Arithmetic between a tail and a constant.
pub fn arithmetic(call: &Call, operation: Binary) -> Outcome<Option<Tail>> {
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
    let line: fn(f32) -> (f32, f32) = match (operation, tail_first) {
        (Binary::Add, _) => |c| (1.0, c),
        (Binary::Sub, true) => |c| (1.0, -c),
        (Binary::Sub, false) => |c| (-1.0, c),
        (Binary::Mul, _) => |c| (c, 0.0),
        (Binary::Div, true) if constant.kind == Kind::Float => |c| (c.recip(), 0.0),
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

pub fn concat(call: &Call) -> Outcome<Option<Tail>> {
    let Some(first) = call.tail(0) else { return Ok(None) };
    let terms = call.operands.iter().map(|operand| {
        operand.tail.as_ref().filter(|tail| tail.shares_steps(first)).map(|tail| &*tail.terms)
    });
    let Some(parts) = terms.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let joint = Joint::of(call)?;
    limits::encrypted_volume(&joint.dims)?;
    Ok(Some(first.with_terms(joint.dims.clone(), joint.join(&parts).into_iter())))
}
