//! Elementwise functions that are not polynomials.

use hyphen_plans::tail::Binary;

use super::client::seen;
use super::elementwise::from_axis;
use crate::import::builder::Builder;
use crate::import::call::{Call, Sight};
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Tail, Value, index};
use crate::ir::Function;

pub fn clip(call: &Call) -> Outcome<Function> {
    // Older opsets write "no bound" as the largest float.
    let bound = |name, position, none: f32| -> Outcome<f32> {
        let bound = call.number(name, position)?.map_or(none, |bound| bound as f32);
        require!(!bound.is_nan() && bound != -none, "{name} is {bound}");
        Ok(if bound * none.signum() >= f32::MAX { none } else { bound })
    };
    let (min, max) = (bound("min", 1, f32::NEG_INFINITY)?, bound("max", 2, f32::INFINITY)?);
    Ok(Function::Clip { min, max })
}

pub fn elu(call: &Call) -> Outcome<Function> {
    Ok(Function::Elu { gain: 1.0, alpha: call.float("alpha", 1.0)?, width: 1.0 })
}

pub fn selu(call: &Call) -> Outcome<Function> {
    let (gain, alpha) = (call.float("gamma", 1.050_701)?, call.float("alpha", 1.673_263_2)?);
    Ok(Function::Elu { gain, alpha, width: 1.0 })
}

pub fn celu(call: &Call) -> Outcome<Function> {
    let alpha = call.float("alpha", 1.0)?;
    require!(alpha > 0.0, "alpha is {alpha}");
    Ok(Function::Elu { gain: 1.0, alpha, width: alpha })
}

pub fn swish(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let gate = call.encrypted(0)?.affine(call.float("alpha", 1.0)?.into(), 0.0);
    let gate = builder.activation(&gate, Function::Sigmoid);
    builder.multiply(call.value(0)?, &gate.into())
}

pub fn swish_on_client(builder: &mut Builder, call: &Call) -> Outcome<Option<Tail>> {
    let alpha = call.float("alpha", 1.0)?;
    let x = seen(builder, call, 0, Sight::Final);
    Ok(x.map(|x| x.zip(Binary::Mul, &x.affine(alpha, 0.0).map(Function::Sigmoid))))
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
