//! Operators that divide a tensor by one of its own statistics.

use hyphen_plans::tail::Binary;

use super::client::seen;
use super::elementwise::from_axis;
use super::reduce::Statistic;
use crate::import::builder::Builder;
use crate::import::builder::reduce::Reduction;
use crate::import::call::{self, Call, Sight};
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Encrypted, Tail, Value, index};
use crate::ir::Function;

fn centred(builder: &mut Builder, x: &Encrypted, axes: &[usize]) -> Outcome<Encrypted> {
    let mean = builder.reduce(Reduction::Mean, x, axes)?;
    builder.minus(x, &mean.into())
}

/// Divides by the root of the mean square along these axes.
fn standardised(
    builder: &mut Builder,
    call: &Call,
    x: &Encrypted,
    axes: &[usize],
) -> Outcome<Encrypted> {
    let squares = builder.times(x, x)?;
    let variance = builder.reduce(Reduction::Mean, &squares, axes)?;
    let variance = variance.affine(1.0, call.float("epsilon", 1e-5)?.into());
    let factor = builder.apply(&variance, Function::Power(-0.5));
    builder.times(x, &factor)
}

/// Applies a node's scale and bias, each under the dimensions that `place` gives it.
fn weighted(
    builder: &mut Builder,
    call: &Call,
    x: Encrypted,
    place: impl Fn(Value) -> Value,
) -> Outcome<Value> {
    let mut result = Value::from(x);
    for (position, role) in [(1, "scale"), (2, "bias")] {
        let Some(constant) = call.optional(position, role)? else { continue };
        let (constant, dims) = (place(constant.clone().into()), result.dims());
        let fits = index::broadcast_dims(dims, constant.dims())? == dims;
        call.keeps_batch(fits)?;
        require!(fits, "its {role} {:?} does not fit its input {dims:?}", constant.dims());
        let operation = if position == 1 { Builder::multiply } else { Builder::add };
        result = operation(builder, &result, &constant)?;
    }
    Ok(result)
}

/// LayerNormalization, or without `centres` RMSNormalization.
pub fn layer(builder: &mut Builder, call: &Call, centres: bool) -> Outcome<Value> {
    let x = call.encrypted(0)?;
    let axes: Vec<_> =
        (call::axis(call.int("axis", -1), x.dims().len())?..x.dims().len()).collect();
    call.keeps_batch(axes[0] != 0)?;
    let x = if centres { centred(builder, x, &axes)? } else { x.clone() };
    let x = standardised(builder, call, &x, &axes)?;
    weighted(builder, call, x, |constant| constant)
}

/// GroupNormalization, or with no `num_groups` InstanceNormalization.
pub fn groups(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let x = call.encrypted(0)?;
    let &[images, channels, ..] = x.dims() else { return Err("its input has no channels".into()) };
    let groups = usize::try_from(call.int("num_groups", channels as i64)).unwrap_or(0);
    require!(channels.is_multiple_of(groups), "{groups} groups do not divide {channels} channels");
    let grouped = x.reshaped(vec![images, groups, x.placement.table.len() / images / groups]);
    let grouped = centred(builder, &grouped, &[2])?;
    let mut result = standardised(builder, call, &grouped, &[2])?;
    // Before opset 21, a group's channels share their scale.
    if call.dims(1)? != [groups] {
        result = result.reshaped(x.dims().to_vec());
    }
    let rank = result.dims().len();
    let result = weighted(builder, call, result, |constant| from_axis(&constant, 1, rank))?;
    Ok(result.reshaped(x.dims().to_vec()))
}

/// The axes that a Softmax spans. Before opset 13, they are its axis and all that follow.
pub fn softmax_axes(call: &Call) -> Outcome<Vec<usize>> {
    let (flattens, rank) = (call.source.opset < 13, call.dims(0)?.len());
    let axis = call::axis(call.int("axis", if flattens { 1 } else { -1 }), rank)?;
    call.keeps_batch(axis != 0)?;
    Ok((axis..if flattens { rank } else { axis + 1 }).collect())
}

/// The largest score is dear to find, so the mean is taken off in its place.
pub fn softmax(builder: &mut Builder, call: &Call, is_log: bool) -> Outcome<Value> {
    let axes = softmax_axes(call)?;
    let scores = centred(builder, call.encrypted(0)?, &axes)?;
    let exponentials = builder.apply(&scores, Function::Exp);
    let sum = builder.reduce(Reduction::Sum, &exponentials, &axes)?;
    if !is_log {
        return builder.divide(&exponentials.into(), &sum);
    }
    let log = builder.apply(&sum, Function::Log);
    builder.subtract(&scores.into(), &log.into())
}

/// What an LpNormalization, or scikit-learn's Normalizer, divides by, and along which axis.
fn norm(call: &Call) -> Outcome<(Statistic, usize)> {
    let statistic = match (&*call.node.op_type, call.text("norm").as_deref(), call.int("p", 2)) {
        ("Normalizer", None | Some("MAX"), _) => Statistic::MAX,
        (_, Some("L1"), _) | (_, None, 1) => Statistic::L1,
        (_, Some("L2"), _) | (_, None, 2) => Statistic::L2,
        (_, Some(other), _) => return Err(format!("norm is {other:?}")),
        (_, None, other) => return Err(format!("p is {other}")),
    };
    let axis = call::axis(call.int("axis", -1), call.dims(0)?.len())?;
    call.keeps_batch(axis != 0)?;
    Ok((statistic, axis))
}

pub fn unit_on_server(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let (statistic, axis) = norm(call)?;
    let divisor = statistic.on_server(builder, call.encrypted(0)?, &[axis])?;
    builder.divide(call.value(0)?, &divisor)
}

pub fn unit_on_client(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    let (statistic, axis) = norm(call)?;
    Ok(seen(builder, call, 0, Sight::Pooled).map(|x| {
        let norm = statistic.on_client(&x, &[axis]);
        // A vector of no length is divided by 1.
        let is_zero = norm.zip(Binary::Equal, &norm.affine(0.0, 0.0));
        x.zip(Binary::Div, &norm.zip(Binary::Add, &is_zero).spread(&x.dims))
    }))
}
