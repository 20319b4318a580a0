//! The attributes that each operator is known to have.

use tract_onnx::pb::NodeProto;

use super::SUPPORTED_OPERATORS;

/// An attribute that no rule understands. A later opset may add one, and to ignore it could give
/// a wrong answer.
pub fn unknown_attribute(node: &NodeProto) -> Option<&str> {
    let known: &[&str] = match &*node.op_type {
        "Add" | "Sub" | "Mul" | "Div" | "Pow" => &["axis", "broadcast"],
        "ArgMax" => &["axis", "keepdims", "select_last_index"],
        "AveragePool" | "MaxPool" => &[
            "auto_pad",
            "ceil_mode",
            "count_include_pad",
            "dilations",
            "kernel_shape",
            "pads",
            "storage_order",
            "strides",
        ],
        "BatchNormalization" => &["epsilon", "is_test", "momentum", "spatial", "training_mode"],
        "Cast" | "CastLike" => &["round_mode", "saturate", "to"],
        "Clip" => &["max", "min"],
        "Concat" | "Flatten" | "Gather" | "LogSoftmax" | "Softmax" => &["axis"],
        "Conv" => &["auto_pad", "dilations", "group", "kernel_shape", "pads", "strides"],
        "Dropout" => &["is_test", "ratio", "seed"],
        "Gelu" => &["approximate"],
        "Gemm" => &["alpha", "beta", "broadcast", "transA", "transB"],
        "HardSigmoid" => &["alpha", "beta"],
        "LeakyRelu" | "Swish" => &["alpha"],
        "Pad" => &["mode", "pads", "value"],
        "ReduceMax" | "ReduceMean" | "ReduceSum" => &["axes", "keepdims", "noop_with_empty_axes"],
        "Reshape" => &["allowzero", "shape"],
        "Scaler" => &["offset", "scale"],
        "Shape" => &["end", "start"],
        "Slice" => &["axes", "ends", "starts"],
        "Split" => &["axis", "num_outputs", "split"],
        "Squeeze" | "Unsqueeze" => &["axes"],
        "Transpose" => &["perm"],
        "ZipMap" => &["classlabels_int64s", "classlabels_strings"],
        other if SUPPORTED_OPERATORS.contains(&other) => &[],
        _ => return None,
    };
    // ONNX leaves names that start with two underscores to tools, and old exporters left hints.
    let is_hint = |name: &str| name.starts_with("__") || name == "consumed_inputs";
    node.attribute.iter().map(|a| &*a.name).find(|name| !known.contains(name) && !is_hint(name))
}
