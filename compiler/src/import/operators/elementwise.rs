//! Arithmetic, element by element.

use tract_onnx::pb::tensor_proto::DataType;

use crate::import::builder::Builder;
use crate::import::call::{self, Call};
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Constant, Kind, Value, is_float};
use crate::ir::Function;

const MAX_EXPONENT: f64 = 64.0;

/// An operator of two operands.
#[derive(Clone, Copy, PartialEq)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
}

/// An operator of any number of operands.
#[derive(Clone, Copy, PartialEq)]
pub enum Variadic {
    Sum,
    Mean,
    Max,
    Min,
}

pub fn binary(builder: &mut Builder, call: &Call, operation: Binary) -> Outcome<Value> {
    let (a, mut b) = (call.value(0)?, call.value(1)?.clone());
    if is_aligned_by_axis(call) {
        let start = call::axis(call.int("axis", 0), a.dims().len())?;
        call.keeps_batch(start > 0 && matches!(b, Value::Constant(_)))?;
        b = from_axis(&b, start, a.dims().len());
    } else {
        call.broadcast_keeps_batch()?;
    }
    match (operation, a, &b) {
        (Binary::Add, ..) => builder.add(a, &b),
        (Binary::Sub, ..) => builder.subtract(a, &b),
        (Binary::Mul, ..) => builder.multiply(a, &b),
        (Binary::Div, Value::Constant(a), Value::Constant(b)) if a.kind == Kind::Integer => {
            require!(!b.values.contains(&0.0), "it divides by zero");
            Ok(a.zip(b, |a, b| (a / b).trunc())?.into())
        }
        (Binary::Div, Value::Constant(a), Value::Constant(b)) => Ok(a.zip(b, |a, b| a / b)?.into()),
        (Binary::Div, _, Value::Constant(divisor)) => {
            builder.multiply(a, &divisor.map(f64::recip).into())
        }
        (Binary::Div, _, Value::Encrypted(divisor)) => builder.divide(a, divisor),
        (_, Value::Constant(a), Value::Constant(b)) => Ok(a.zip(b, f64::powf)?.into()),
        (_, _, Value::Constant(exponent)) => power(builder, a, exponent),
        (_, Value::Constant(base), _) if base.values.iter().all(|&base| base > 0.0) => {
            let Value::Encrypted(scaled) = builder.multiply(&b, &base.map(f64::ln).into())? else {
                unreachable!("the exponent is encrypted")
            };
            Ok(builder.apply(&scaled, Function::Exp).into())
        }
        _ => Err("its exponent must be constant, or its base constant and above zero".into()),
    }
}

/// Before opset 7, `axis` says where the second operand's axes start among the first's.
pub fn is_aligned_by_axis(call: &Call) -> bool {
    call.source.opset < 7 && call.attribute("axis").is_some()
}

/// Adds trailing axes of size 1, so that broadcasting starts the value at this axis.
pub fn from_axis(value: &Value, start: usize, rank: usize) -> Value {
    let mut dims = value.dims().to_vec();
    dims.resize(dims.len().max(rank - start), 1);
    value.reshaped(dims)
}

fn power(builder: &mut Builder, base: &Value, exponent: &Constant) -> Outcome<Value> {
    let Some(n) = exponent.uniform().filter(|n| n.abs() <= MAX_EXPONENT) else {
        return Err(format!(
            "its exponent must be one number, from -{MAX_EXPONENT} to {MAX_EXPONENT}"
        ));
    };
    let base = builder.multiply(base, &exponent.map(|_| 1.0).into())?;
    let n = match &base {
        Value::Encrypted(x) if n < 0.0 || n.fract() != 0.0 => {
            return Ok(builder.apply(x, Function::Power(n as f32)).into());
        }
        _ => n as u32,
    };
    let Some(top) = n.checked_ilog2() else {
        let zero = builder.scale(&base, 0.0)?;
        return builder.add(&zero, &Constant::scalar(1.0).into());
    };
    (0..top).rev().try_fold(base.clone(), |result, bit| {
        let square = builder.multiply(&result, &result)?;
        if n >> bit & 1 == 1 { builder.multiply(&square, &base) } else { Ok(square) }
    })
}

pub fn variadic(builder: &mut Builder, call: &Call, operation: Variadic) -> Outcome<Value> {
    call.broadcast_keeps_batch()?;
    let (mut result, count) = (call.value(0)?.clone(), call.operands.len());
    for position in 1..count {
        let next = call.value(position)?;
        result = match operation {
            Variadic::Max => extreme(builder, &result, next, true)?,
            Variadic::Min => extreme(builder, &result, next, false)?,
            _ => builder.add(&result, next)?,
        };
    }
    if operation == Variadic::Mean {
        builder.scale(&result, 1.0 / count as f64)
    } else {
        Ok(result)
    }
}

/// The larger or the smaller of two tensors, element by element.
pub fn extreme(builder: &mut Builder, a: &Value, b: &Value, largest: bool) -> Outcome<Value> {
    let (x, other) = match (a, b) {
        (Value::Constant(a), Value::Constant(b)) => {
            return Ok(a.zip(b, if largest { f64::max } else { f64::min })?.into());
        }
        (Value::Encrypted(x), other) | (other, Value::Encrypted(x)) => (x, other),
    };
    let beyond = |builder: &mut Builder, x, bound| match largest {
        true => builder.clip(&x, bound, f32::INFINITY),
        false => builder.clip(&x, f32::NEG_INFINITY, bound),
    };
    if let Value::Constant(constant) = other
        && let Some(bound) = constant.uniform().map(|bound| bound as f32).filter(|b| b.is_finite())
    {
        let x = builder.expand(x, &constant.dims)?;
        return Ok(beyond(builder, x, bound).into());
    }
    let lead = builder.minus(x, other)?;
    let lead = beyond(builder, lead, 0.0);
    builder.add(&lead.into(), other)
}

pub fn batch_normalization(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    require!(
        !call.flag("training_mode") && call.node.output.iter().skip(1).all(String::is_empty),
        "it is in training mode; export the model after calling `eval()`"
    );
    let x = call.value(0)?;
    let (channels, rank) = (x.dims().get(1).copied().unwrap_or(1), x.dims().len().max(1));
    let statistic = |position, role: &str| {
        let constant = call.constant(position, role)?;
        let fits = constant.dims == [channels] || x.dims().get(1..) == Some(&constant.dims);
        require!(fits, "its {role} {:?} does not fit its input {:?}", constant.dims, x.dims());
        Ok(constant)
    };
    let epsilon = f64::from(call.float("epsilon", 1e-5)?);
    let (scale, variance) = (statistic(1, "scale")?, statistic(4, "variance")?);
    let factor = scale.zip(variance, |scale, variance| scale / (variance + epsilon).sqrt())?;
    let shift = statistic(3, "mean")?.zip(&factor, |mean, factor| mean * factor)?;
    let offset = statistic(2, "bias")?.zip(&shift, |bias, shift| bias - shift)?;
    let scaled = builder.multiply(x, &from_axis(&factor.into(), 1, rank))?;
    builder.add(&scaled, &from_axis(&offset.into(), 1, rank))
}

/// The kind of element that a CastLike makes.
pub fn like_kind(call: &Call) -> Outcome<Kind> {
    call.dims(1)?;
    Ok(call.constant(1, "type").map_or(Kind::Float, |like| like.kind.clone()))
}

/// The kind of element that a Cast makes.
pub fn stated_kind(call: &Call) -> Outcome<Kind> {
    use DataType::{Bool, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64};
    let to = i32::try_from(call.int("to", 0)).unwrap_or(0);
    match DataType::try_from(to).unwrap_or(DataType::Undefined) {
        _ if is_float(to) => Ok(Kind::Float),
        Bool => Ok(Kind::Bool),
        Int8 | Int16 | Int32 | Int64 | Uint8 | Uint16 | Uint32 | Uint64 => Ok(Kind::Integer),
        DataType::String => Ok(Kind::Text([].into())),
        other => Err(format!("it casts to {}", other.as_str_name())),
    }
}

pub fn cast(call: &Call, kind: Kind) -> Outcome<Value> {
    let value = call.value(0)?;
    let Value::Constant(constant) = value else {
        require!(kind == Kind::Float, "encrypted values can be cast only to a float type");
        return Ok(value.clone());
    };
    let cast = match (&constant.kind, &kind) {
        (Kind::Text(_), _) | (_, Kind::Text(_)) => return Err("it casts text".into()),
        (_, Kind::Float) => Constant::clone(constant),
        (_, Kind::Integer) => constant.map(f64::trunc),
        (_, Kind::Bool) => constant.map(|value| f64::from(value != 0.0)),
    };
    Ok(Constant { kind, ..cast }.into())
}
