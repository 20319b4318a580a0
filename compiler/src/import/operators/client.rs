//! Arithmetic that the client runs after decryption, and what it may decrypt for that.

use hyphen_plans::tail::{self, Rounding, Step};

use super::elementwise::{self, Binary, Variadic};
use super::selection::Joint;
use crate::import::builder::Builder;
use crate::import::call::{Call, Operand, Sight};
use crate::import::limits;
use crate::import::outcome::Outcome;
use crate::import::values::{Constant, Kind, Tail, Value, index};
use crate::ir::Function;

/// People write constants with this many digits at most. Training leaves more.
const WRITTEN_DIGITS: usize = 5;

/// An operand as the client would have it. An encrypted one is decrypted only if the client's
/// sight of it is `needed` or better, or if the server cannot do this node anyway.
pub fn seen(builder: &mut Builder, call: &Call, position: usize, needed: Sight) -> Option<Tail> {
    let operand = call.operands.get(position)?;
    let must = needed == Sight::Hidden || call.operands.iter().any(Operand::is_client_only);
    match (&operand.tail, &operand.value) {
        (Some(tail), _) => Some(tail.clone()),
        (_, Some(Value::Encrypted(x))) => {
            (must || operand.sight >= needed).then(|| builder.decrypted(x))
        }
        (_, Some(Value::Constant(constant))) => {
            let is_decoded = call.operands.iter().flat_map(|it| &it.tail).any(Tail::is_decoded);
            let values = || constant.values.iter().map(|&value| value as f32).collect();
            let fits = limits::encrypted_volume(&constant.dims).is_ok();
            (fits && (must || is_decoded || !looks_learnt(constant)))
                .then(|| Tail::constant(constant.dims.clone(), values()))
        }
        _ => None,
    }
}

/// The same for an operator that shows the client its operand in any case.
pub fn shown(builder: &mut Builder, call: &Call, position: usize) -> Outcome<Tail> {
    call.dims(position)?;
    let tail = seen(builder, call, position, Sight::Hidden);
    tail.ok_or_else(|| format!("input {} is empty or too large", position + 1))
}

/// Whether a constant may be a layer's weights, which never go to the client.
fn looks_learnt(constant: &Constant) -> bool {
    let is_written = |&value: &f64| {
        format!("{:.*e}", WRITTEN_DIGITS - 1, value as f32).parse() == Ok(value as f32)
    };
    constant.uniform().is_none() && !constant.values.iter().all(is_written)
}

/// All the operands, repeated to fill the dimensions that they broadcast to.
pub fn aligned(builder: &mut Builder, call: &Call, needed: Sight) -> Outcome<Option<Vec<Tail>>> {
    let tails = (0..call.operands.len()).map(|position| seen(builder, call, position, needed));
    let Some(tails) = tails.collect::<Option<Vec<_>>>() else { return Ok(None) };
    if elementwise::is_aligned_by_axis(call) {
        return Ok(None);
    }
    call.broadcast_keeps_batch()?;
    let dims =
        tails.iter().try_fold(Vec::new(), |dims, x| index::broadcast_dims(&dims, &x.dims))?;
    limits::encrypted_volume(&dims)?;
    Ok(Some(tails.iter().map(|tail| tail.spread(&dims)).collect()))
}

fn has_begun(call: &Call) -> bool {
    call.operands.iter().any(|operand| operand.tail.is_some())
}

pub fn activation(builder: &mut Builder, call: &Call, function: Function) -> Option<Tail> {
    call.operands.first().filter(|operand| operand.is_secret())?;
    // An exponential or a root before a sum is part of a Softmax or a norm, and no hidden layer.
    let needed = if function.lipschitz().is_none() { Sight::Pooled } else { Sight::Final };
    seen(builder, call, 0, needed).map(|x| x.map(function))
}

pub fn sigmoid(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    Ok(Some(shown(builder, call, 0)?.then(Step::Sigmoid, call.dims(0)?.to_vec())))
}

pub fn round(builder: &mut Builder, call: &Call, rounding: Rounding) -> Outcome<Option<Tail>> {
    Ok(Some(shown(builder, call, 0)?.then(Step::Round(rounding), call.dims(0)?.to_vec())))
}

pub fn cast(builder: &mut Builder, call: &Call, kind: Kind) -> Outcome<Option<Tail>> {
    if !call.operands.first().is_some_and(Operand::is_secret) {
        return Ok(None);
    }
    if kind == Kind::Float {
        return Ok(call.tail(0).cloned());
    }
    Ok(seen(builder, call, 0, Sight::Final).and_then(|x| match kind {
        Kind::Bool => Some(x.zip(tail::Binary::Equal, &x.affine(0.0, 0.0)).affine(-1.0, 1.0)),
        _ if x.is_integral() => Some(x),
        Kind::Integer => Some(x.then(Step::Round(Rounding::Trunc), x.dims.clone())),
        _ => None,
    }))
}

pub fn arithmetic(builder: &mut Builder, call: &Call, operation: Binary) -> Outcome<Option<Tail>> {
    let constants = [0, 1].map(|position| call.constant(position, "operand").ok());
    let is_whole = |n: f64| n >= 0.0 && n.fract() == 0.0;
    let is_dear = match operation {
        Binary::Div => constants[1].is_none(),
        Binary::Pow => !constants[1].and_then(Constant::uniform).is_some_and(is_whole),
        _ => false,
    };
    if !(is_dear || has_begun(call)) {
        return Ok(None);
    }
    // A tensor that is shifted or divided by its own statistic is all but shown by the result.
    let needed =
        if matches!(operation, Binary::Sub | Binary::Div) { Sight::Pooled } else { Sight::Final };
    let Some([a, b]) = aligned(builder, call, needed)?.and_then(|x| <[_; 2]>::try_from(x).ok())
    else {
        return Ok(None);
    };
    let lines = |x: &Tail, constant: &Constant, line: fn(f32) -> (f32, f32)| {
        let result = x.lines(constant.spread(&x.dims).map(|value| line(value as f32)));
        result.terms.iter().all(|term| (term.scale + term.offset).is_finite()).then_some(result)
    };
    Ok(match (operation, constants) {
        (Binary::Add, [_, Some(c)]) => lines(&a, c, |c| (1.0, c)),
        (Binary::Add, [Some(c), _]) => lines(&b, c, |c| (1.0, c)),
        (Binary::Sub, [_, Some(c)]) => lines(&a, c, |c| (1.0, -c)),
        (Binary::Sub, [Some(c), _]) => lines(&b, c, |c| (-1.0, c)),
        (Binary::Mul, [_, Some(c)]) => lines(&a, c, |c| (c, 0.0)),
        (Binary::Mul, [Some(c), _]) => lines(&b, c, |c| (c, 0.0)),
        (Binary::Div, [_, Some(c)]) if c.kind == Kind::Float => lines(&a, c, |c| (c.recip(), 0.0)),
        (Binary::Div, _) if constants.iter().flatten().any(|c| c.kind == Kind::Integer) => {
            Some(a.zip(tail::Binary::Div, &b).then(Step::Round(Rounding::Trunc), a.dims.clone()))
        }
        (Binary::Add, _) => Some(a.zip(tail::Binary::Add, &b)),
        (Binary::Sub, _) => Some(a.zip(tail::Binary::Add, &b.affine(-1.0, 0.0))),
        (Binary::Mul, _) => Some(a.zip(tail::Binary::Mul, &b)),
        (Binary::Div, _) => Some(a.zip(tail::Binary::Div, &b)),
        (Binary::Pow, _) => Some(a.zip(tail::Binary::Pow, &b)),
    })
}

pub fn variadic(builder: &mut Builder, call: &Call, operation: Variadic) -> Outcome<Option<Tail>> {
    let step = match operation {
        Variadic::Max => tail::Binary::Max,
        Variadic::Min => tail::Binary::Min,
        _ if has_begun(call) => tail::Binary::Add,
        _ => return Ok(None),
    };
    if call.operands.len() > tail::MAX_STEPS {
        return Ok(None);
    }
    let operands = aligned(builder, call, Sight::Final)?.unwrap_or_default();
    let share = if operation == Variadic::Mean { 1.0 / operands.len() as f32 } else { 1.0 };
    Ok(operands.into_iter().reduce(|a, b| a.zip(step, &b)).map(|total| total.affine(share, 0.0)))
}

pub fn concat(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    if !has_begun(call) {
        return Ok(None);
    }
    let parts = (0..call.operands.len()).map(|at| seen(builder, call, at, Sight::Final));
    let Some(parts) = parts.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let joint = Joint::of(call)?;
    let mut positions = 0..limits::encrypted_volume(&joint.dims)? as u32;
    let places: Vec<Vec<u32>> =
        parts.iter().map(|part| positions.by_ref().take(part.terms.len()).collect()).collect();
    let table = joint.join(&places.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let mut all = parts[0].clone();
    for part in &parts[1..] {
        all = all.followed_by(part);
        if !all.is_short() {
            return Ok(None);
        }
    }
    Ok(Some(all.gather(joint.dims, &table)))
}
