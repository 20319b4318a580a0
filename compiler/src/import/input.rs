//! The type and dimensions of the model's inputs.

use tract_onnx::pb::ValueInfoProto;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::tensor_shape_proto::dimension::Value::DimValue;
use tract_onnx::pb::type_proto::Value::TensorType;

use super::error::Cause;
use super::file::Source;
use super::values::is_float;

/// The type of the input's elements, as far as it changes how samples are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputType {
    /// A float that single precision holds exactly.
    Single,
    /// A double, which loses bits on reading.
    Double,
    /// An unsigned byte, as pixels are.
    Byte,
    /// Any other integer, or a boolean.
    Integer,
}

impl InputType {
    pub(super) fn is_integer(self) -> bool {
        matches!(self, Self::Byte | Self::Integer)
    }
}

/// The type of an input whose dimensions were found.
pub fn input_type(input: &ValueInfoProto) -> InputType {
    match input.r#type.as_ref().and_then(|t| t.value.as_ref()) {
        Some(TensorType(tensor)) if tensor.elem_type == DataType::Double as i32 => {
            InputType::Double
        }
        Some(TensorType(tensor)) if tensor.elem_type == DataType::Uint8 as i32 => InputType::Byte,
        Some(TensorType(tensor)) if !is_float(tensor.elem_type) => InputType::Integer,
        _ => InputType::Single,
    }
}

/// Each input's dimensions with its batch. Of several inputs, those that the model fixes keep
/// theirs, and the others take what the user gave.
pub fn all_dims(source: &Source, given: Option<&[usize]>) -> Result<Vec<Vec<usize>>, Cause> {
    let one = |input| match source.inputs.len() {
        1 => dims(source, input, given),
        _ => dims(source, input, None).or_else(|_| dims(source, input, given)),
    };
    source.inputs.iter().map(one).collect()
}

fn dims(
    source: &Source,
    input: &ValueInfoProto,
    given: Option<&[usize]>,
) -> Result<Vec<usize>, Cause> {
    let name = &input.name;
    let refuse = |reason: String| Err(Cause::Input(format!("{name:?} {reason}")));
    let Some(TensorType(tensor)) = input.r#type.as_ref().and_then(|t| t.value.as_ref()) else {
        return refuse("is not a tensor".into());
    };
    let mut readers = source.nodes.iter().filter(|node| node.input.contains(name));
    if !is_float(tensor.elem_type) && !readers.all(|node| node.op_type == "Cast") {
        let kind = DataType::try_from(tensor.elem_type).map_or("unknown", |t| t.as_str_name());
        return refuse(format!("has type {kind}\nhelp: export a model that takes floats"));
    }

    let example = "help: give its dimensions, as in `--shape 1,3,224,224`";
    let Some(shape) = &tensor.shape else {
        return given.map_or_else(|| refuse(format!("has no shape\n{example}")), |g| Ok(g.into()));
    };
    let fixed = shape.dim.iter().map(|dim| match dim.value {
        Some(DimValue(size)) => usize::try_from(size).ok().filter(|&size| size > 0),
        _ => None,
    });
    let mut fixed: Vec<_> = fixed.collect();
    let shown: Vec<_> = fixed.iter().map(|d| d.map_or("?".into(), |d| d.to_string())).collect();
    let shown = shown.join(",");
    let batched = fixed.len() > 1 || source.inputs.len() > 1;

    if let Some(given) = given {
        let agrees = |(axis, (fixed, &given)): (usize, (&Option<usize>, &usize))| {
            fixed.is_none_or(|fixed| fixed == given || (batched && axis == 0 && given == 1))
        };
        if fixed.len() != given.len() || !fixed.iter().zip(given).enumerate().all(agrees) {
            let given: Vec<_> = given.iter().map(usize::to_string).collect();
            return refuse(format!("has shape {shown}, but `--shape` says {}", given.join(",")));
        }
        return Ok(fixed.iter().zip(given).map(|(fixed, &given)| fixed.unwrap_or(given)).collect());
    }
    if let Some(batch) = fixed.first_mut().filter(|_| batched) {
        batch.get_or_insert(1);
    }
    match fixed.into_iter().collect() {
        Some(dims) => Ok(dims),
        None => refuse(format!("has the dynamic shape {shown}\n{example}")),
    }
}
