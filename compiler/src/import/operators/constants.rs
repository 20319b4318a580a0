//! Nodes whose operands are all known, which are evaluated on the spot.

use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{
    GraphProto, ModelProto, NodeProto, OperatorSetIdProto, TensorProto, ValueInfoProto,
};
use tract_onnx::prelude::{Framework, IntoRunnable, tvec};

use crate::import::call::{self, Call};
use crate::import::file::load_tensor;
use crate::import::limits;
use crate::import::outcome::{Outcome, contain, require};
use crate::import::values::{Constant, Kind, Value, index};

/// The operands that a node must have for tract to evaluate it. tract trusts what it is given.
#[derive(Clone, Copy)]
pub enum Operands {
    /// This many, which broadcast against each other.
    Exactly(usize),
    /// The first and any others, which broadcast against each other.
    AnyNumber,
    /// Two matrices that can be multiplied.
    Matrices,
    /// A tensor, and perhaps the axes to reduce.
    Reduced,
}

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

/// Runs the node as a model of its own.
pub fn with_tract(call: &Call, operands: Operands) -> Outcome<Constant> {
    let mut node = NodeProto { name: "node".into(), ..call.node.clone() };
    node.output = vec!["result".into()];
    let (mut initializer, mut shapes) = (Vec::new(), Vec::new());
    for position in (0..node.input.len()).filter(|&position| call.has(position)) {
        let constant = call.constant(position, "input")?;
        node.input[position] = format!("input{position}");
        initializer.push(to_proto(constant, node.input[position].clone()));
        shapes.push(&constant.dims[..]);
    }
    limits::constant_volume(&result_bound(call, operands, &shapes)?)?;

    let output = vec![ValueInfoProto { name: "result".into(), ..Default::default() }];
    let model = ModelProto {
        opset_import: vec![OperatorSetIdProto {
            domain: String::new(),
            version: call.source.opset,
        }],
        graph: Some(GraphProto { node: vec![node], initializer, output, ..Default::default() }),
        ..Default::default()
    };
    contain(|| {
        let model = tract_onnx::onnx().model_for_proto_model(&model)?;
        Constant::from_tract(&model.into_runnable()?.run(tvec![])?[0])
    })
}

/// Dimensions that bound the result, if the operands are as they must be.
fn result_bound(call: &Call, operands: Operands, shapes: &[&[usize]]) -> Outcome<Vec<usize>> {
    require!(shapes.iter().all(|dims| !dims.contains(&0)), "one of its constants is empty");
    let first = call.dims(0)?;
    match operands {
        Operands::Matrices => match *shapes {
            [&[rows, inner], &[same, columns]] if inner == same => Ok(vec![rows, columns]),
            _ => Err(format!("the constants {shapes:?} are not two matrices that fit")),
        },
        Operands::Reduced => {
            call::axes(&call.list("axes", 1)?.unwrap_or_default(), first.len())?;
            Ok(first.into())
        }
        Operands::Exactly(count) if shapes.len() != count => {
            Err(format!("it needs {count} inputs, and has {}", shapes.len()))
        }
        Operands::Exactly(_) | Operands::AnyNumber => {
            shapes.iter().try_fold(Vec::new(), |dims, next| index::broadcast_dims(&dims, next))
        }
    }
}

fn to_proto(constant: &Constant, name: String) -> TensorProto {
    let dims = constant.dims.iter().map(|&dim| dim as i64).collect();
    let mut proto = TensorProto { name, dims, ..Default::default() };
    let values = constant.values.iter();
    proto.data_type = match constant.kind {
        Kind::Float => {
            proto.float_data = values.map(|&value| value as f32).collect();
            DataType::Float
        }
        Kind::Bool => {
            proto.int32_data = values.map(|&value| value as i32).collect();
            DataType::Bool
        }
        Kind::Integer | Kind::Text(_) => {
            proto.int64_data = constant.integers();
            DataType::Int64
        }
    } as i32;
    proto
}
