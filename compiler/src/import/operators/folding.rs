//! Nodes whose operands are all known, which tract evaluates on the spot.
//!
//! Its operators are named one by one, as its whole register would link many that never run here.

use tract_onnx::prelude::{InferenceModel, IntoRunnable, tvec};
use tract_onnx::tract_core::ops::math::{abs, round_half_to_even};
use tract_onnx::tract_hir::internal::{
    BinIntoHir, ElementWiseIntoHir, InferenceOp, SpecialOps, expand,
};
use tract_onnx::tract_hir::ops::activations::{Clip, Softplus, Softsign};
use tract_onnx::tract_hir::ops::matmul::MatMulInference;
use tract_onnx::tract_hir::ops::nn::{Reduce, Reducer, sigmoid};
use tract_onnx::tract_hir::ops::{logic, math};

use super::reduce::named_axes;
use crate::import::call::Call;
use crate::import::limits;
use crate::import::outcome::{Outcome, contain, require};
use crate::import::values::{Constant, index};

type TractOp = Box<dyn InferenceOp>;

/// The node's result, or `None` for an operator that is never folded.
pub fn fold(call: &Call) -> Outcome<Option<Constant>> {
    let name = &*call.node.op_type;
    if let Some((op, count)) = elementwise(name) {
        return broadcasting(op, &operands(call, count)?).map(Some);
    }
    Ok(Some(match (name, reducer(name)) {
        ("Clip", _) => clip(call)?,
        ("Mod", _) => remainder(call)?,
        ("MatMul", _) => matrix_product(call)?,
        (_, Some(reducer)) => reduce(call, reducer)?,
        _ => return Ok(None),
    }))
}

/// With the number of its operands.
fn elementwise(name: &str) -> Option<(TractOp, usize)> {
    Some(match name {
        "Abs" => (abs().into_hir(), 1),
        "Asinh" => (math::asinh().into_hir(), 1),
        "Atan" => (math::atan().into_hir(), 1),
        "Ceil" => (math::ceil().into_hir(), 1),
        "Cos" => (math::cos().into_hir(), 1),
        "Erf" => (math::erf().into_hir(), 1),
        "Exp" => (math::exp().into_hir(), 1),
        "Floor" => (math::floor().into_hir(), 1),
        "Log" => (math::ln().into_hir(), 1),
        "Not" => (logic::not().into_hir(), 1),
        "Reciprocal" => (math::recip().into_hir(), 1),
        "Relu" => (expand(Clip::new(Some(0.0), None)), 1),
        "Round" => (round_half_to_even().into_hir(), 1),
        "Sigmoid" => (sigmoid().into_hir(), 1),
        "Sign" => (math::sign().into_hir(), 1),
        "Sin" => (math::sin().into_hir(), 1),
        "Softplus" => (expand(Softplus), 1),
        "Softsign" => (expand(Softsign), 1),
        "Sqrt" => (math::sqrt().into_hir(), 1),
        "Tanh" => (math::tanh().into_hir(), 1),
        "And" => (logic::And.into_hir(), 2),
        "Equal" => (logic::CompEq.into_hir(), 2),
        "Greater" => (logic::CompGT.into_hir(), 2),
        "GreaterOrEqual" => (logic::CompGTE.into_hir(), 2),
        "Less" => (logic::CompLT.into_hir(), 2),
        "LessOrEqual" => (logic::CompLTE.into_hir(), 2),
        "Or" => (logic::Or.into_hir(), 2),
        "Xor" => (logic::Xor.into_hir(), 2),
        "Where" => (expand(logic::Iff), 3),
        _ => return None,
    })
}

fn reducer(name: &str) -> Option<Reducer> {
    Some(match name {
        "ReduceL1" => Reducer::L1,
        "ReduceL2" => Reducer::L2,
        "ReduceMax" => Reducer::Max,
        "ReduceMean" => Reducer::Mean,
        "ReduceMin" => Reducer::Min,
        "ReduceProd" => Reducer::Prod,
        "ReduceSum" => Reducer::Sum,
        "ReduceSumSquare" => Reducer::SumSquare,
        _ => return None,
    })
}

fn clip(call: &Call) -> Outcome<Constant> {
    let mut x = call.constant(0, "input")?.clone();
    for (name, position, op) in [("min", 1, math::Max.into_hir()), ("max", 2, math::Min.into_hir())]
    {
        if let Some(limit) = call.number(name, position)? {
            x = broadcasting(op, &[&x, &Constant::new(Vec::new(), vec![limit], x.kind.clone())])?;
        }
    }
    Ok(x)
}

fn remainder(call: &Call) -> Outcome<Constant> {
    let operands = operands(call, 2)?;
    let truncated = broadcasting(math::Rem.into_hir(), &operands)?;
    if call.flag("fmod") {
        return Ok(truncated);
    }
    // The result takes the divisor's sign.
    let shifted = broadcasting(math::Add.into_hir(), &[&truncated, operands[1]])?;
    broadcasting(math::Rem.into_hir(), &[&shifted, operands[1]])
}

fn matrix_product(call: &Call) -> Outcome<Constant> {
    let operands = operands(call, 2)?;
    match (&operands[0].dims[..], &operands[1].dims[..]) {
        (&[rows, inner], &[same, columns]) if inner == same => {
            limits::constant_volume(&[rows, columns])?;
            run(expand(MatMulInference::default()), &operands)
        }
        (a, b) => Err(format!("the constants {:?} are not two matrices that fit", [a, b])),
    }
}

fn reduce(call: &Call, reducer: Reducer) -> Outcome<Constant> {
    let x = call.constant(0, "input")?;
    let axes = named_axes(call)?.0.into_iter().map(|axis| axis as i64).collect();
    run(expand(Reduce::new(Some(axes), call.int("keepdims", 1) != 0, reducer)), &[x])
}

fn operands<'a>(call: &'a Call, count: usize) -> Outcome<Vec<&'a Constant>> {
    let given = (0..call.node.input.len()).filter(|&position| call.has(position)).count();
    require!(given == count, "it needs {count} inputs, and has {given}");
    (0..count).map(|position| call.constant(position, "input")).collect()
}

/// tract trusts what it is given, so the result's size is checked first.
fn broadcasting(op: TractOp, operands: &[&Constant]) -> Outcome<Constant> {
    let dims =
        operands.iter().try_fold(Vec::new(), |dims, x| index::broadcast_dims(&dims, &x.dims));
    limits::constant_volume(&dims?)?;
    run(op, operands)
}

/// Runs the operator as a model of its own.
fn run(op: TractOp, operands: &[&Constant]) -> Outcome<Constant> {
    require!(operands.iter().all(|x| !x.dims.contains(&0)), "one of its constants is empty");
    contain(|| {
        let (mut model, mut inputs) = (InferenceModel::default(), Vec::new());
        for (position, operand) in operands.iter().enumerate() {
            inputs.push(model.add_const(format!("input{position}"), operand.to_tract()?)?);
        }
        let outputs = model.wire_node("node", op, &inputs)?;
        model.select_output_outlets(&outputs)?;
        Constant::from_tract(&model.into_runnable()?.run(tvec![])?[0])
    })
}
