//! Every operator that the importer knows, in one entry each.

use hyphen_plans::tail::{Rounding, Step};
use tract_onnx::pb::NodeProto;

use super::elementwise::{Binary, Variadic, binary, variadic};
use super::operator::Meaning::{
    Activation, Arithmetic, ClientOnly, ConstantOnly, Ends, Layer, Literal, Measures, Moves,
};
use super::operator::{Operator, op};
use super::reduce::{Statistic, global_pool};
use super::{
    activations, classes, client, constants, dense, elementwise, logic, normalise, quantised,
    reduce, reshaping, resize, selection, sklearn, windows,
};
use crate::import::builder::reduce::Reduction;
use crate::import::call::Sight;
use crate::ir::Function;

const ARG: &[&str] = &["axis", "keepdims", "select_last_index"];
#[rustfmt::skip]
const CLASSIFIER: &[&str] = &[
    "classlabels_ints", "classlabels_strings", "coefficients", "intercepts", "multi_class",
    "post_transform",
];
const REGRESSOR: &[&str] = &["coefficients", "intercepts", "post_transform", "targets"];
const LAYER_NORM: &[&str] = &["axis", "epsilon", "stash_type"];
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
    op("Abs", &[], Activation(|_| Ok(Function::abs()))),
    op("Celu", &["alpha"], Activation(activations::celu)),
    op("Clip", &["max", "min"], Activation(activations::clip)),
    op("Elu", &["alpha"], Activation(activations::elu)),
    op("Gelu", &["approximate"], Activation(activations::gelu)),
    op("HardSigmoid", &["alpha", "beta"], Activation(activations::hard_sigmoid)),
    op("HardSwish", &[], Activation(|_| Ok(Function::HardSwish))),
    op("LeakyRelu", &["alpha"], Activation(activations::leaky_relu)),
    op("Mish", &[], Activation(|_| Ok(Function::Mish))),
    op("PRelu", &[], Layer(activations::prelu)),
    op("Relu", &[], Activation(|_| Ok(Function::Relu))),
    op("Selu", &["alpha", "gamma"], Activation(activations::selu)),
    op("Sigmoid", &[], Activation(|_| Ok(Function::Sigmoid))).client(client::sigmoid),
    op("Softplus", &[], Activation(|_| Ok(Function::Softplus))),
    op("Softsign", &[], Activation(|_| Ok(Function::Softsign))),
    op("Swish", &["alpha"], Layer(activations::swish)).client(activations::swish_on_client),
    op("Tanh", &[], Activation(|_| Ok(Function::Tanh))),

    // Other smooth functions.
    op("Asinh", &[], Activation(|_| Ok(Function::Asinh))),
    op("Atan", &[], Activation(|_| Ok(Function::Atan))),
    op("Cos", &[], Activation(|_| Ok(Function::Cos))),
    op("Erf", &[], Activation(|_| Ok(Function::Erf))),
    op("Exp", &[], Activation(|_| Ok(Function::Exp))),
    op("Log", &[], Activation(|_| Ok(Function::Log))),
    op("Reciprocal", &[], Activation(|_| Ok(Function::Power(-1.0)))),
    op("Sin", &[], Activation(|_| Ok(Function::Sin))),
    op("Sqrt", &[], Activation(|_| Ok(Function::Power(0.5)))),

    // Arithmetic.
    op("Add", BINARY, Arithmetic(|b, c| binary(b, c, Binary::Add)))
        .client(|b, c| client::arithmetic(b, c, Binary::Add)),
    op("Sub", BINARY, Arithmetic(|b, c| binary(b, c, Binary::Sub)))
        .client(|b, c| client::arithmetic(b, c, Binary::Sub)),
    op("Mul", BINARY, Arithmetic(|b, c| binary(b, c, Binary::Mul)))
        .client(|b, c| client::arithmetic(b, c, Binary::Mul)),
    op("Div", BINARY, Arithmetic(|b, c| binary(b, c, Binary::Div)))
        .client(|b, c| client::arithmetic(b, c, Binary::Div)),
    op("Pow", BINARY, Arithmetic(|b, c| binary(b, c, Binary::Pow)))
        .client(|b, c| client::arithmetic(b, c, Binary::Pow)),
    op("Neg", &[], Arithmetic(|b, c| b.scale(c.value(0)?, -1.0)))
        .client(|_, c| Ok(c.tail(0).map(|x| x.affine(-1.0, 0.0)))),
    op("Sum", &[], Arithmetic(|b, c| variadic(b, c, Variadic::Sum)))
        .client(|b, c| client::variadic(b, c, Variadic::Sum)),
    op("Mean", &[], Arithmetic(|b, c| variadic(b, c, Variadic::Mean)))
        .client(|b, c| client::variadic(b, c, Variadic::Mean)),
    op("Max", &[], Arithmetic(|b, c| variadic(b, c, Variadic::Max)))
        .client(|b, c| client::variadic(b, c, Variadic::Max)),
    op("Min", &[], Arithmetic(|b, c| variadic(b, c, Variadic::Min)))
        .client(|b, c| client::variadic(b, c, Variadic::Min)),
    op("BatchNormalization", NORM, Arithmetic(elementwise::batch_normalization)),
    op("Cast", CAST, Arithmetic(|_, c| elementwise::cast(c, elementwise::stated_kind(c)?)))
        .client(|b, c| client::cast(b, c, elementwise::stated_kind(c)?)),
    op("CastLike", CAST, Arithmetic(|_, c| elementwise::cast(c, elementwise::like_kind(c)?)))
        .client(|b, c| client::cast(b, c, elementwise::like_kind(c)?)),

    // Linear layers and pooling.
    op("Conv", CONV, Layer(|b, c| windows::convolution(b, c, false))),
    op("ConvTranspose", CONV_TRANSPOSE, Layer(|b, c| windows::convolution(b, c, true))),
    op("Resize", RESIZE, Layer(resize::resize)),
    op("Upsample", &["mode", "scales"], Layer(resize::resize)),
    op("Gemm", GEMM, Layer(dense::gemm)),
    op("MatMul", &[], Layer(dense::matmul)),
    op("AveragePool", POOL, Layer(|b, c| windows::pool(b, c, false))),
    op("MaxPool", POOL, Layer(|b, c| windows::pool(b, c, true))),
    op("GlobalAveragePool", &[], Layer(|b, c| global_pool(b, c, Reduction::Mean))),
    op("GlobalMaxPool", &[], Layer(|b, c| global_pool(b, c, Reduction::Max))),
    op("ReduceL1", REDUCE, Layer(|b, c| reduce::on_server(b, c, Statistic::L1)))
        .client(|b, c| reduce::on_client(b, c, Statistic::L1)),
    op("ReduceL2", REDUCE, Layer(|b, c| reduce::on_server(b, c, Statistic::L2)))
        .client(|b, c| reduce::on_client(b, c, Statistic::L2)),
    op("ReduceMax", REDUCE, Layer(|b, c| reduce::on_server(b, c, Statistic::MAX)))
        .client(|b, c| reduce::on_client(b, c, Statistic::MAX)).hides(Sight::Pooled),
    op("ReduceMean", REDUCE, Layer(|b, c| reduce::on_server(b, c, Statistic::MEAN)))
        .client(|b, c| reduce::on_client(b, c, Statistic::MEAN)).hides(Sight::Pooled),
    op("ReduceMin", REDUCE, Layer(|b, c| reduce::on_server(b, c, Statistic::MIN)))
        .client(|b, c| reduce::on_client(b, c, Statistic::MIN)).hides(Sight::Pooled),
    op("ReduceSum", REDUCE, Layer(|b, c| reduce::on_server(b, c, Statistic::SUM)))
        .client(|b, c| reduce::on_client(b, c, Statistic::SUM)).hides(Sight::Pooled),
    op("ReduceSumSquare", REDUCE, Layer(|b, c| reduce::on_server(b, c, Statistic::SumSquare)))
        .client(|b, c| reduce::on_client(b, c, Statistic::SumSquare)).hides(Sight::Pooled),

    // Normalisation.
    op("GroupNormalization", &["epsilon", "num_groups", "stash_type"], Layer(normalise::groups)),
    op("InstanceNormalization", &["epsilon"], Layer(normalise::groups)),
    op("LayerNormalization", LAYER_NORM, Layer(|b, c| normalise::layer(b, c, true))),
    op("RMSNormalization", LAYER_NORM, Layer(|b, c| normalise::layer(b, c, false))),
    op("LpNormalization", &["axis", "p"], Layer(normalise::unit_on_server))
        .client(normalise::unit_on_client),
    op("LogSoftmax", &["axis"], Layer(|b, c| normalise::softmax(b, c, true)))
        .client(|b, c| classes::softmax(b, c, Step::LogSoftmax)),
    op("Softmax", &["axis"], Layer(|b, c| normalise::softmax(b, c, false)))
        .client(|b, c| classes::softmax(b, c, Step::Softmax)),

    // scikit-learn.
    op("ArrayFeatureExtractor", &[], Moves(selection::columns))
        .ml().client(|_, c| classes::lookup(c)).names_classes(classes::table_classes),
    op("LinearClassifier", CLASSIFIER, Ends(sklearn::classifier))
        .ml().hides(Sight::Hidden).names_classes(classes::stated_classes),
    op("LinearRegressor", REGRESSOR, Layer(sklearn::regressor)).ml(),
    op("Normalizer", &["norm"], Layer(normalise::unit_on_server))
        .ml().client(normalise::unit_on_client),
    op("Scaler", &["offset", "scale"], Layer(sklearn::scaler)).ml(),
    op("ZipMap", &["classlabels_int64s", "classlabels_strings"], ClientOnly)
        .ml().client(classes::zip_map).names_classes(classes::stated_classes),

    // Shapes.
    op("Concat", &["axis"], Arithmetic(selection::concat)).client(client::concat),
    op("DepthToSpace", &["blocksize", "mode"], Moves(reshaping::depth_to_space)),
    op("Dropout", &["is_test", "ratio", "seed"], Moves(reshaping::dropout)),
    op("Expand", &[], Moves(selection::expand)),
    op("Flatten", &["axis"], Moves(reshaping::flatten)),
    op("Gather", &["axis"], Moves(selection::gather))
        .client(classes::gather).names_classes(classes::table_classes),
    op("Identity", &[], Moves(|_, _| Ok(vec![Vec::new()]))),
    op("Pad", &["mode", "pads", "value"], Moves(selection::pad)),
    op("Reshape", &["allowzero", "shape"], Moves(reshaping::reshape)),
    op("Shape", &["end", "start"], Measures(constants::shape)),
    op("Size", &[], Measures(constants::size)),
    op("Slice", &["axes", "ends", "starts"], Moves(selection::slice)),
    op("SpaceToDepth", &["blocksize", "mode"], Moves(reshaping::space_to_depth)),
    op("Split", &["axis", "num_outputs", "split"], Moves(selection::split)),
    op("Squeeze", &["axes"], Moves(reshaping::squeeze)),
    op("Tile", &[], Moves(selection::tile)),
    op("Transpose", &["perm"], Moves(reshaping::transpose)),
    op("Unsqueeze", &["axes"], Moves(reshaping::unsqueeze)),

    // After decryption.
    op("ArgMax", ARG, ClientOnly).client(|b, c| classes::arg_max(b, c, 1.0)),
    op("ArgMin", ARG, ClientOnly).client(|b, c| classes::arg_max(b, c, -1.0)),
    op("GatherElements", &["axis"], ClientOnly).client(classes::gather_elements),
    op("TopK", &["axis", "k", "largest", "sorted"], Ends(classes::top_k)),
    op("Ceil", &[], ClientOnly).client(|b, c| client::round(b, c, Rounding::Ceil)),
    op("Floor", &[], ClientOnly).client(|b, c| client::round(b, c, Rounding::Floor)),
    op("Round", &[], ClientOnly).client(|b, c| client::round(b, c, Rounding::Nearest)),
    op("Sign", &[], ClientOnly).client(|b, c| client::round(b, c, Rounding::Sign)),
    op("And", BINARY, ClientOnly).client(logic::binary),
    op("Equal", BINARY, ClientOnly).client(logic::binary),
    op("Greater", BINARY, ClientOnly).client(logic::binary),
    op("GreaterOrEqual", BINARY, ClientOnly).client(logic::binary),
    op("Less", BINARY, ClientOnly).client(logic::binary),
    op("LessOrEqual", BINARY, ClientOnly).client(logic::binary),
    op("Or", BINARY, ClientOnly).client(logic::binary),
    op("Xor", BINARY, ClientOnly).client(logic::binary),
    op("Mod", &["fmod"], ClientOnly).client(logic::binary),
    op("Not", &[], ClientOnly).client(logic::not),
    op("Where", &[], ClientOnly).client(logic::choose),

    // On constants alone.
    op("Constant", &[], Literal(constants::literal)),
    op("ConstantOfShape", &[], Literal(constants::filled)),
    op("DequantizeLinear", &[], Literal(quantised::dequantise)),
    op("QuantizeLinear", &[], Literal(quantised::quantise)),
    op("Range", &[], Literal(constants::range)),
    op("ReduceProd", &[], ConstantOnly),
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
