//! How the client turns scores into probabilities and classes, and looks those up.

use hyphen_plans::tail::{Axis, Step};
use hyphen_plans::tensor::View;

use super::client::shown;
use super::normalise::softmax_axes;
use super::reduce::lane;
use crate::import::builder::Builder;
use crate::import::call::{self, Call};
use crate::import::limits;
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Kind, Tail, index};

pub fn zip_map(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    Ok(Some(shown(builder, call, 0)?.then(Step::ZipMap, call.dims(0)?.to_vec())))
}

fn class_numbers<'a>(call: &'a Call) -> Option<&'a [i64]> {
    call.ints("classlabels_int64s").or(call.ints("classlabels_ints"))
}

/// The class names in a node's attributes.
pub fn stated_classes(call: &Call) -> Option<Vec<String>> {
    let text = |name: &Vec<u8>| String::from_utf8_lossy(name).into();
    match call.attribute("classlabels_strings") {
        Some(names) => Some(names.strings.iter().map(text).collect()),
        None => Some(class_numbers(call)?.iter().map(i64::to_string).collect()),
    }
}

/// The same classes as numbers. One that is named by text goes by its position.
pub fn class_table(call: &Call) -> Outcome<Vec<f32>> {
    match class_numbers(call) {
        Some(numbers) => exactly(numbers.iter().map(|&class| class as f64)),
        None => exactly((0..stated_classes(call).map_or(0, |names| names.len())).map(|x| x as f64)),
    }
}

fn exactly(classes: impl Iterator<Item = f64> + Clone) -> Outcome<Vec<f32>> {
    let exact = classes.clone().all(|class| f64::from(class as f32) == class);
    require!(exact, "a class is too large a number for a float32 output");
    Ok(classes.map(|class| class as f32).collect())
}

/// The class names in a list that the client's choice indexes.
pub fn table_classes(call: &Call) -> Option<Vec<String>> {
    let table = call.constant(0, "table").ok().filter(|table| table.dims.len() == 1)?;
    call.tail(1)?;
    let name = |&value: &f64| match &table.kind {
        Kind::Text(names) => names.get(value as usize).cloned(),
        Kind::Float if call.node.op_type == "Gather" => None,
        _ => Some(value.to_string()),
    };
    table.values.iter().map(name).collect()
}

pub fn softmax(
    builder: &mut Builder,
    call: &Call,
    step: fn(Axis) -> Step,
) -> Outcome<Option<Tail>> {
    let (x, axes) = (shown(builder, call, 0)?, softmax_axes(call)?);
    let length = axes.iter().map(|&axis| x.dims[axis]).product();
    let axis = Axis { length, ..lane(&x.dims, axes[axes.len() - 1]) };
    Ok(Some(x.then(step(axis), x.dims.clone())))
}

fn along(call: &Call, default: i64) -> Outcome<usize> {
    let axis = call::axis(call.int("axis", default), call.dims(0)?.len())?;
    call.keeps_batch(axis != 0)?;
    Ok(axis)
}

/// ArgMax, or with a `sign` of -1 ArgMin.
pub fn arg_max(builder: &mut Builder, call: &Call, sign: f32) -> Outcome<Option<Tail>> {
    let (x, axis) = (shown(builder, call, 0)?.affine(sign, 0.0), along(call, 0)?);
    let mut dims = x.dims.clone();
    dims[axis] = 1;
    if call.int("keepdims", 1) == 0 {
        dims.remove(axis);
    }
    let last = call.flag("select_last_index");
    Ok(Some(x.then(Step::ArgMax { axis: lane(&x.dims, axis), last }, dims)))
}

pub fn top_k(builder: &mut Builder, call: &Call) -> Outcome<Vec<Tail>> {
    let (x, axis) = (shown(builder, call, 0)?, along(call, -1)?);
    let given = call.optional(1, "k")?.and_then(|k| k.integers().pop());
    let count = usize::try_from(given.unwrap_or(call.int("k", 0))).unwrap_or(0);
    require!((1..=x.dims[axis]).contains(&count), "k is not from 1 to {}", x.dims[axis]);
    let mut dims = x.dims.clone();
    dims[axis] = count;
    let keys = x.affine(if call.int("largest", 1) == 0 { -1.0 } else { 1.0 }, 0.0);
    let positions = keys.then(Step::Rank { axis: lane(&x.dims, axis), count }, dims);
    Ok(vec![elements(&x, &positions, axis), positions])
}

/// For each position, the element that has it along one axis and the position's own along the rest.
fn elements(x: &Tail, positions: &Tail, axis: usize) -> Tail {
    let mut strides = View::contiguous(x.dims.clone()).strides;
    let step = std::mem::take(&mut strides[axis]) as f32;
    let starts = index::strided(&positions.dims, &strides).into_iter();
    let flat = positions.lines(starts.map(|start| (step, start as f32)));
    flat.with(Step::Take(0), x, positions.dims.clone())
}

fn positions<'a>(call: &'a Call) -> Outcome<&'a Tail> {
    let positions = call.tail(1).filter(|tail| tail.is_integral());
    positions.ok_or("its indices must come from an ArgMax or a TopK".into())
}

pub fn gather_elements(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    let (x, positions, axis) = (shown(builder, call, 0)?, positions(call)?, along(call, 0)?);
    let inside = |at: usize| at == axis || positions.dims[at] <= x.dims[at];
    let fits = positions.dims.len() == x.dims.len() && (0..x.dims.len()).all(inside);
    require!(fits, "its indices {:?} do not fit its input {:?}", positions.dims, x.dims);
    call.keeps_batch(call.operands[0].is_secret())?;
    Ok(Some(elements(&x, positions, axis)))
}

/// A Gather by indices that the client has.
pub fn gather(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    if call.tail(1).is_none() {
        return Ok(None);
    }
    let (positions, dims) = (positions(call)?, call.dims(0)?);
    let axis = call::axis(call.int("axis", 0), dims.len())?;
    call.keeps_batch(axis == 0 && !call.operands[0].is_secret())?;
    let result = [&dims[..axis], &positions.dims, &dims[axis + 1..]].concat();
    limits::encrypted_volume(dims).and(limits::encrypted_volume(&result))?;
    let (Axis { length, stride }, count) = (lane(dims, axis), positions.terms.len());
    let parts = [dims[..axis].iter().product(), count, stride];
    let starts = index::strided(&parts, &[length * stride, 0, 1]).into_iter();
    let repeated = positions.gather(result.clone(), &index::strided(&parts, &[0, 1, 0]));
    let flat = repeated.lines(starts.map(|start| (stride as f32, start as f32)));
    Ok(Some(match call.constant(0, "table") {
        Ok(table) if table.kind != Kind::Float => {
            flat.then(Step::Lookup(exactly(table.values.iter().copied())?), result)
        }
        _ => flat.with(Step::Take(0), &shown(builder, call, 0)?, result),
    }))
}

/// scikit-learn's ArrayFeatureExtractor, on a table of classes.
pub fn lookup(call: &Call) -> Outcome<Option<Tail>> {
    let Ok(table) = call.constant(0, "table") else { return Ok(None) };
    require!(table.dims.len() == 1, "its table of classes must have one axis");
    let (step, positions) =
        (Step::Lookup(exactly(table.values.iter().copied())?), positions(call)?);
    // ONNX makes this one row. With a batch it stays a column, which flattens to the same list.
    Ok(Some(positions.then(step, vec![1, positions.terms.len()])))
}
