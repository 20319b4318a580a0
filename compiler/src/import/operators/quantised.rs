//! Weights that are stored as small integers. Nothing encrypted is ever rounded.

use tract_onnx::pb::tensor_proto::DataType;

use crate::import::call::{self, Call};
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Constant, Kind, index};

/// The scale and the zero point of each element of the first operand.
fn grid(call: &Call) -> Outcome<(Constant, Constant)> {
    let dims = call.dims(0)?;
    let block = usize::try_from(call.int("block_size", 0)).map_err(|_| "block_size is negative")?;
    let placed = |constant: &Constant| -> Outcome<Constant> {
        if constant.values.len() == 1 {
            return Ok(constant.reshaped(Vec::new()));
        }
        let axis = call::axis(call.int("axis", 1), dims.len())?;
        let mut wanted = if block > 0 { dims.to_vec() } else { vec![1; dims.len()] };
        wanted[axis] = dims[axis].div_ceil(block.max(1));
        let fits = constant.dims == wanted || block == 0 && constant.dims == [dims[axis]];
        require!(fits, "its scale or zero point {:?} does not fit {dims:?}", constant.dims);
        let mut picks = index::whole(&wanted);
        picks[axis] = (0..dims[axis]).map(|at| (at / block.max(1)) as u32).collect();
        Ok(constant.gather(index::picked_dims(&picks), &index::select(&wanted, &picks)))
    };
    let zero = call.optional(2, "zero point")?.map_or(Ok(Constant::scalar(0.0)), placed)?;
    Ok((placed(call.constant(1, "scale")?)?, zero))
}

pub fn dequantise(call: &Call) -> Outcome<Constant> {
    let (scale, zero) = grid(call)?;
    let steps = call.constant(0, "input")?.zip(&zero, |x, zero| x - zero)?;
    let values = steps.zip(&scale, |steps, scale| ((steps * scale) as f32).into())?;
    Ok(Constant { kind: Kind::Float, ..values })
}

/// Training for quantisation leaves float weights that the model rounds itself.
pub fn quantise(call: &Call) -> Outcome<Constant> {
    let stored = match call.node.input.get(2).filter(|name| !name.is_empty()) {
        Some(name) => call.source.element_type(name),
        None => i32::try_from(call.int("output_dtype", DataType::Uint8 as i64)).ok(),
    };
    let (low, high) = match stored.and_then(|stored| DataType::try_from(stored).ok()) {
        Some(DataType::Int8) => (i8::MIN.into(), i8::MAX.into()),
        Some(DataType::Uint8) => (0.0, u8::MAX.into()),
        Some(DataType::Int16) => (i16::MIN.into(), i16::MAX.into()),
        Some(DataType::Uint16) => (0.0, u16::MAX.into()),
        _ => return Err("its zero point must be a stored integer of 8 or 16 bits".into()),
    };
    let (scale, zero) = grid(call)?;
    let round = |x: f64, scale: f64| (x as f32 / scale as f32).round_ties_even().into();
    let steps = call.constant(0, "input")?.zip(&scale, round)?;
    let values = steps.zip(&zero, |steps, zero| (steps + zero).clamp(low, high))?;
    Ok(Constant { kind: Kind::Integer, ..values })
}
