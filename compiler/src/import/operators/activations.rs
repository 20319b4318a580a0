//! Elementwise functions that are not polynomials.

use super::elementwise::from_axis;
use crate::import::builder::Builder;
use crate::import::call::Call;
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Value, index};
use crate::ir::Function;

pub fn relu(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    Ok(builder.clip(call.encrypted(0)?, 0.0, f32::INFINITY).into())
}

pub fn clip(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let x = call.encrypted(0)?;
    // Older opsets write "no bound" as the largest float.
    let bound = |name, position, none: f32| -> Outcome<f32> {
        let bound = call.number(name, position)?.map_or(none, |bound| bound as f32);
        require!(!bound.is_nan() && bound != -none, "{name} is {bound}");
        Ok(if bound * none.signum() >= f32::MAX { none } else { bound })
    };
    let (min, max) = (bound("min", 1, f32::NEG_INFINITY)?, bound("max", 2, f32::INFINITY)?);
    Ok(builder.clip(x, min, max).into())
}

pub fn erf(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    Ok(builder.erf(call.encrypted(0)?).into())
}

pub fn swish(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let gate = call.encrypted(0)?.affine(call.float("alpha", 1.0)?.into(), 0.0);
    let gate = builder.activation(&gate, Function::Sigmoid);
    builder.multiply(call.value(0)?, &gate.into())
}

pub fn leaky_relu(call: &Call) -> Outcome<Function> {
    Ok(Function::Leaky(vec![call.float("alpha", 0.01)?]))
}

pub fn hard_sigmoid(call: &Call) -> Outcome<Function> {
    Ok(Function::HardSigmoid { alpha: call.float("alpha", 0.2)?, beta: call.float("beta", 0.5)? })
}

pub fn gelu(call: &Call) -> Outcome<Function> {
    match call.text("approximate").as_deref() {
        None | Some("none") => Ok(Function::Gelu),
        Some("tanh") => Ok(Function::GeluTanh),
        Some(other) => Err(format!("approximate is {other:?}")),
    }
}

pub fn prelu(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let (mut slope, x) = (call.constant(1, "slope")?.clone(), call.encrypted(0)?);
    // Before opset 7, a list of slopes always belongs to the channels.
    if call.source.opset < 7 && slope.dims.len() == 1 && x.dims().len() > 1 {
        slope = slope.reshaped(from_axis(call.value(1)?, 1, x.dims().len()).dims().to_vec());
    }
    call.broadcast_keeps_batch()?;
    let fits = index::broadcast_dims(x.dims(), &slope.dims)? == x.dims();
    require!(fits, "its slope {:?} is larger than its input {:?}", slope.dims, x.dims());
    if let Some(slopes) = Builder::per_channel(&slope, x)? {
        return Ok(builder.activation(x, Function::Leaky(slopes)).into());
    }
    let negative = builder.clip(x, f32::NEG_INFINITY, 0.0).into();
    let correction = builder.multiply(&negative, &slope.map(|slope| slope - 1.0).into())?;
    builder.add(call.value(0)?, &correction)
}
