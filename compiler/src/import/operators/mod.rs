//! What each ONNX operator means.

mod activations;
mod attributes;
pub mod client;
mod constants;
mod dense;
mod elementwise;
mod movement;
mod reduce;
mod selection;
mod windows;

use tract_onnx::pb::NodeProto;

use super::builder::Builder;
use super::call::{Call, Operand};
use super::error::Outcome;
use super::values::Value;
pub use attributes::unknown_attribute;

/// The operators that may read data which depends on the model's input.
#[rustfmt::skip]
pub const SUPPORTED_OPERATORS: &[&str] = &[
    "Abs", "Add", "ArgMax", "ArrayFeatureExtractor", "AveragePool", "BatchNormalization", "Cast",
    "CastLike", "Clip", "Concat", "Conv", "Div", "Dropout", "Erf", "Expand", "Flatten", "Gather",
    "Gelu", "Gemm", "GlobalAveragePool", "GlobalMaxPool", "HardSigmoid", "HardSwish", "Identity",
    "LeakyRelu", "LogSoftmax", "MatMul", "Max", "MaxPool", "Mean", "Min", "Mul", "Neg", "PRelu",
    "Pad", "Pow", "ReduceMax", "ReduceMean", "ReduceSum", "Relu", "Reshape", "Scaler", "Shape",
    "Sigmoid", "Size", "Slice", "Softmax", "Split", "Squeeze", "Sub", "Sum", "Swish", "Tanh",
    "Tile", "Transpose", "Unsqueeze", "ZipMap",
];

/// Whether the node's operator has a rule, given whether it reads secret data.
pub fn is_known(node: &NodeProto, secret: bool) -> bool {
    let operator = &*node.op_type;
    let domain_fits = match operator {
        "ArrayFeatureExtractor" | "Scaler" | "ZipMap" => node.domain == "ai.onnx.ml",
        _ => matches!(&*node.domain, "" | "ai.onnx"),
    };
    let foldable = !secret && constants::OPERATORS.contains(&operator);
    domain_fits && (foldable || SUPPORTED_OPERATORS.contains(&operator))
}

/// The node's outputs, as the server has them.
pub fn apply(builder: &mut Builder, call: &Call) -> Outcome<Vec<Value>> {
    if let Some(outputs) = movement::of(call)? {
        return outputs.iter().map(|moves| movement::apply(builder, call, moves)).collect();
    }
    let value = match call.operator() {
        "Concat" => selection::concat(builder, call),
        "Cast" | "CastLike" => elementwise::cast(call),
        "Shape" | "Size" => constants::measure(call),
        _ if !call.operands.iter().any(Operand::is_secret) => constants::fold(builder, call),
        "Conv" => windows::convolution(builder, call),
        "AveragePool" | "MaxPool" => windows::pool(builder, call),
        "GlobalAveragePool" | "GlobalMaxPool" => reduce::global_pool(builder, call),
        "ReduceMean" | "ReduceSum" | "ReduceMax" => reduce::named_axes(builder, call),
        "Gemm" => dense::gemm(builder, call),
        "MatMul" => dense::matmul(builder, call),
        "BatchNormalization" => elementwise::batch_normalization(builder, call),
        "Scaler" => elementwise::scaler(builder, call),
        "Add" | "Sub" | "Mul" | "Div" | "Pow" => elementwise::binary(builder, call),
        "Sum" | "Mean" | "Max" | "Min" => elementwise::variadic(builder, call),
        "Neg" => builder.scale(call.value(0)?, -1.0),
        "PRelu" => activations::prelu(builder, call),
        _ => activations::unary(builder, call),
    };
    Ok(vec![value?])
}
