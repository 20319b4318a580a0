//! Every operator that the importer knows, in one entry each.

use tract_onnx::pb::NodeProto;

use super::constants::Operands::{AnyNumber, Exactly, Matrices, Reduced};
use super::elementwise::{Binary, Variadic, binary, variadic};
use super::operator::Meaning::{
    Activation, Arithmetic, ClientOnly, ConstantOnly, Layer, Literal, Measures, Moves,
};
use super::operator::{Operator, op};
use super::reduce::{Reduction, global_pool, named_axes};
use super::{
    activations, client, constants, dense, elementwise, movement, resize, selection, windows,
};
use crate::ir::Function;

const BINARY: &[&str] = &["axis", "broadcast"];
const CAST: &[&str] = &["round_mode", "saturate", "to"];
const CONV: &[&str] = &["auto_pad", "dilations", "group", "kernel_shape", "pads", "strides"];
#[rustfmt::skip]
const CONV_TRANSPOSE: &[&str] = &[
    "auto_pad", "dilations", "group", "kernel_shape", "output_padding", "output_shape", "pads",
    "strides",
];
const GEMM: &[&str] = &["alpha", "beta", "broadcast", "transA", "transB"];
const NORM: &[&str] = &["epsilon", "is_test", "momentum", "spatial", "training_mode"];
#[rustfmt::skip]
const POOL: &[&str] = &[
    "auto_pad", "ceil_mode", "count_include_pad", "dilations", "kernel_shape", "pads",
    "storage_order", "strides",
];
const REDUCE: &[&str] = &["axes", "keepdims", "noop_with_empty_axes"];
#[rustfmt::skip]
const RESIZE: &[&str] = &[
    "antialias", "axes", "coordinate_transformation_mode", "cubic_coeff_a", "exclude_outside",
    "extrapolation_value", "keep_aspect_ratio_policy", "mode", "nearest_mode",
];

#[rustfmt::skip]
static OPERATORS: &[Operator] = &[
    // Activations.
    op("Abs", &[], Activation(|_| Ok(Function::Leaky(vec![-1.0])))).folds(Exactly(1)),
    op("Clip", &["max", "min"], Layer(activations::clip)).folds(AnyNumber),
    op("Erf", &[], Layer(activations::erf)).folds(Exactly(1)),
    op("Gelu", &["approximate"], Activation(activations::gelu)),
    op("HardSigmoid", &["alpha", "beta"], Activation(activations::hard_sigmoid)),
    op("HardSwish", &[], Activation(|_| Ok(Function::HardSwish))),
    op("LeakyRelu", &["alpha"], Activation(activations::leaky_relu)),
    op("PRelu", &[], Layer(activations::prelu)),
    op("Relu", &[], Layer(activations::relu)).folds(Exactly(1)),
    op("Sigmoid", &[], Activation(|_| Ok(Function::Sigmoid)))
        .folds(Exactly(1)).client(client::sigmoid),
    op("Swish", &["alpha"], Layer(activations::swish)),
    op("Tanh", &[], Activation(|_| Ok(Function::Tanh))).folds(Exactly(1)),

    // Arithmetic.
    op("Add", BINARY, Arithmetic(|b, c| binary(b, c, Binary::Add)))
        .client(|_, c| client::arithmetic(c, Binary::Add)),
    op("Sub", BINARY, Arithmetic(|b, c| binary(b, c, Binary::Sub)))
        .client(|_, c| client::arithmetic(c, Binary::Sub)),
    op("Mul", BINARY, Arithmetic(|b, c| binary(b, c, Binary::Mul)))
        .client(|_, c| client::arithmetic(c, Binary::Mul)),
    op("Div", BINARY, Arithmetic(|b, c| binary(b, c, Binary::Div)))
        .client(|_, c| client::arithmetic(c, Binary::Div)),
    op("Pow", BINARY, Arithmetic(|b, c| binary(b, c, Binary::Pow))),
    op("Neg", &[], Arithmetic(|b, c| b.scale(c.value(0)?, -1.0))),
    op("Sum", &[], Arithmetic(|b, c| variadic(b, c, Variadic::Sum))),
    op("Mean", &[], Arithmetic(|b, c| variadic(b, c, Variadic::Mean))),
    op("Max", &[], Arithmetic(|b, c| variadic(b, c, Variadic::Max))),
    op("Min", &[], Arithmetic(|b, c| variadic(b, c, Variadic::Min))),
    op("BatchNormalization", NORM, Arithmetic(elementwise::batch_normalization)),
    op("Scaler", &["offset", "scale"], Layer(elementwise::scaler)).ml(),
    op("Cast", CAST, Arithmetic(|_, c| elementwise::cast(c, elementwise::stated_kind(c)?)))
        .client(|_, c| client::cast(c, elementwise::stated_kind(c)?)),
    op("CastLike", CAST, Arithmetic(|_, c| elementwise::cast(c, elementwise::like_kind(c)?)))
        .client(|_, c| client::cast(c, elementwise::like_kind(c)?)),

    // Linear layers and pooling.
    op("Conv", CONV, Layer(|b, c| windows::convolution(b, c, false))),
    op("ConvTranspose", CONV_TRANSPOSE, Layer(|b, c| windows::convolution(b, c, true))),
    op("Resize", RESIZE, Layer(resize::resize)),
    op("Upsample", &["mode", "scales"], Layer(resize::resize)),
    op("Gemm", GEMM, Layer(dense::gemm)),
    op("MatMul", &[], Layer(dense::matmul)).folds(Matrices),
    op("AveragePool", POOL, Layer(|b, c| windows::pool(b, c, false))),
    op("MaxPool", POOL, Layer(|b, c| windows::pool(b, c, true))),
    op("GlobalAveragePool", &[], Layer(|b, c| global_pool(b, c, Reduction::Mean))),
    op("GlobalMaxPool", &[], Layer(|b, c| global_pool(b, c, Reduction::Max))),
    op("ReduceMax", REDUCE, Layer(|b, c| named_axes(b, c, Reduction::Max))).folds(Reduced),
    op("ReduceMean", REDUCE, Layer(|b, c| named_axes(b, c, Reduction::Mean))).folds(Reduced),
    op("ReduceSum", REDUCE, Layer(|b, c| named_axes(b, c, Reduction::Sum))).folds(Reduced),

    // Shapes.
    op("Concat", &["axis"], Arithmetic(selection::concat)).client(|_, c| client::concat(c)),
    op("DepthToSpace", &["blocksize", "mode"], Moves(movement::depth_to_space)),
    op("Dropout", &["is_test", "ratio", "seed"], Moves(movement::dropout)),
    op("Expand", &[], Moves(selection::expand)),
    op("Flatten", &["axis"], Moves(movement::flatten)),
    op("Gather", &["axis"], Moves(selection::gather)),
    op("Identity", &[], Moves(|_, _| Ok(vec![Vec::new()]))),
    op("Pad", &["mode", "pads", "value"], Moves(selection::pad)),
    op("Reshape", &["allowzero", "shape"], Moves(movement::reshape)),
    op("Shape", &["end", "start"], Measures(constants::shape)),
    op("Size", &[], Measures(constants::size)),
    op("Slice", &["axes", "ends", "starts"], Moves(selection::slice)),
    op("SpaceToDepth", &["blocksize", "mode"], Moves(movement::space_to_depth)),
    op("Split", &["axis", "num_outputs", "split"], Moves(selection::split)),
    op("Squeeze", &["axes"], Moves(movement::squeeze)),
    op("Tile", &[], Moves(selection::tile)),
    op("Transpose", &["perm"], Moves(movement::transpose)),
    op("Unsqueeze", &["axes"], Moves(movement::unsqueeze)),

    // After decryption.
    op("ArgMax", &["axis", "keepdims", "select_last_index"], ClientOnly).client(client::arg_max),
    op("ArrayFeatureExtractor", &[], ClientOnly)
        .ml().client(|_, c| client::lookup(c)).names_classes(client::table_classes),
    op("LogSoftmax", &["axis"], ClientOnly).client(client::log_softmax),
    op("Softmax", &["axis"], ClientOnly).client(client::softmax),
    op("ZipMap", &["classlabels_int64s", "classlabels_strings"], ClientOnly)
        .ml().client(client::zip_map).names_classes(client::map_classes),

    // On constants alone.
    op("Constant", &[], Literal(constants::literal)),
    op("ConstantOfShape", &[], Literal(constants::filled)),
    op("Range", &[], Literal(constants::range)),
    op("Ceil", &[], ConstantOnly(Exactly(1))),
    op("Cos", &[], ConstantOnly(Exactly(1))),
    op("Exp", &[], ConstantOnly(Exactly(1))),
    op("Floor", &[], ConstantOnly(Exactly(1))),
    op("Log", &[], ConstantOnly(Exactly(1))),
    op("Not", &[], ConstantOnly(Exactly(1))),
    op("Reciprocal", &[], ConstantOnly(Exactly(1))),
    op("Round", &[], ConstantOnly(Exactly(1))),
    op("Sign", &[], ConstantOnly(Exactly(1))),
    op("Sin", &[], ConstantOnly(Exactly(1))),
    op("Softplus", &[], ConstantOnly(Exactly(1))),
    op("Sqrt", &[], ConstantOnly(Exactly(1))),
    op("And", &[], ConstantOnly(Exactly(2))),
    op("Equal", &[], ConstantOnly(Exactly(2))),
    op("Greater", &[], ConstantOnly(Exactly(2))),
    op("GreaterOrEqual", &[], ConstantOnly(Exactly(2))),
    op("Less", &[], ConstantOnly(Exactly(2))),
    op("LessOrEqual", &[], ConstantOnly(Exactly(2))),
    op("Mod", &[], ConstantOnly(Exactly(2))),
    op("Or", &[], ConstantOnly(Exactly(2))),
    op("Xor", &[], ConstantOnly(Exactly(2))),
    op("Where", &[], ConstantOnly(Exactly(3))),
    op("ReduceL1", &[], ConstantOnly(Reduced)),
    op("ReduceL2", &[], ConstantOnly(Reduced)),
    op("ReduceMin", &[], ConstantOnly(Reduced)),
    op("ReduceProd", &[], ConstantOnly(Reduced)),
    op("ReduceSumSquare", &[], ConstantOnly(Reduced)),
];

/// The node's operator, if it has a rule for a node that does or does not read secret data.
pub fn find(node: &NodeProto, secret: bool) -> Option<&'static Operator> {
    OPERATORS.iter().find(|entry| entry.matches(node) && (!secret || entry.takes_secrets()))
}

/// The operators that may read data which depends on the model's input, in alphabetical order.
pub fn supported_operators() -> Vec<&'static str> {
    let supported = OPERATORS.iter().filter(|entry| entry.takes_secrets());
    let mut names: Vec<_> = supported.map(|entry| entry.name).collect();
    names.sort_unstable();
    names
}
