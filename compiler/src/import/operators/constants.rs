//! Nodes that make a constant, from their attributes or from a tensor's dimensions.

use crate::import::call::{self, Call};
use crate::import::file::load_tensor;
use crate::import::limits;
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Constant, Kind, Value};

pub fn size(call: &Call) -> Outcome<Value> {
    let size = call.model_dims(0)?.into_iter().map(|dim| dim as f64).product();
    Ok(Constant::new(Vec::new(), vec![size], Kind::Integer).into())
}

pub fn shape(call: &Call) -> Outcome<Value> {
    let sizes: Vec<_> = call.model_dims(0)?.into_iter().map(|dim| dim as f64).collect();
    let rank = sizes.len() as i64;
    let [start, end] = [call.int("start", 0), call.int("end", rank)]
        .map(|axis| if axis < 0 { axis + rank } else { axis }.clamp(0, rank) as usize);
    let sizes = sizes[start..end.max(start)].to_vec();
    Ok(Constant::new(vec![sizes.len()], sizes, Kind::Integer).into())
}

pub fn literal(call: &Call) -> Outcome<Constant> {
    let attribute = call.node.attribute.first().ok_or("it has no value")?;
    let list = |values: Vec<f64>, kind| Constant::new(vec![values.len()], values, kind);
    Ok(match (&*attribute.name, &attribute.t) {
        ("value", Some(tensor)) => load_tensor(tensor, &call.source.folder)?,
        ("value_float", _) => Constant::scalar(attribute.f.into()),
        ("value_int", _) => Constant::new(Vec::new(), vec![attribute.i as f64], Kind::Integer),
        ("value_floats", _) => {
            list(attribute.floats.iter().map(|&f| f.into()).collect(), Kind::Float)
        }
        ("value_ints", _) => {
            list(attribute.ints.iter().map(|&n| n as f64).collect(), Kind::Integer)
        }
        (name, _) => return Err(format!("its attribute {name} is not supported")),
    })
}

pub fn filled(call: &Call) -> Outcome<Constant> {
    let dims = call::sizes(&call.constant(0, "shape")?.integers(), "its shape")?;
    let volume = limits::constant_volume(&dims)?;
    let fill = match call.attribute("value").and_then(|attribute| attribute.t.as_ref()) {
        Some(tensor) => load_tensor(tensor, &call.source.folder)?,
        None => Constant::scalar(0.0),
    };
    let value = *fill.values.first().ok_or("its value is empty")?;
    Ok(Constant::new(dims, vec![value; volume], fill.kind))
}

pub fn range(call: &Call) -> Outcome<Constant> {
    let number = |name, position| call.number(name, position)?.ok_or(format!("it has no {name}"));
    let (start, limit, delta) = (number("start", 0)?, number("limit", 1)?, number("delta", 2)?);
    require!(delta != 0.0, "delta is 0");
    let count = limits::constant_volume(&[((limit - start) / delta).ceil() as usize])?;
    let values = (0..count).map(|step| start + step as f64 * delta).collect();
    Ok(Constant::new(vec![count], values, call.constant(0, "start")?.kind.clone()))
}
