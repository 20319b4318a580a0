//! What operators that only move elements do. One description serves constants, the server and
//! the client.

use crate::import::builder::Builder;
use crate::import::call::Call;
use crate::import::limits;
use crate::import::outcome::Outcome;
use crate::import::values::index::{self, Picks};
use crate::import::values::{Constant, Tail, Value};

/// One step from a node's first operand towards an output.
pub enum Move {
    Reshape(Vec<usize>),
    Transpose(Vec<usize>),
    /// With the value of the elements that it adds.
    Select(Picks, f64),
}

/// The moves that make each output.
pub type Outputs = Vec<Vec<Move>>;
/// Gives them for an operand of these dimensions, batch included.
pub type MoveRule = fn(&Call, &[usize]) -> Outcome<Outputs>;

/// The node's outputs as the server has them.
pub fn on_server(builder: &mut Builder, call: &Call, rule: MoveRule) -> Outcome<Vec<Value>> {
    let output = |moves: &Vec<Move>| {
        moves.iter().try_fold(call.value(0)?.clone(), |value, step| step.on_value(builder, &value))
    };
    for_one_sample(call, rule)?.iter().map(output).collect()
}

/// The node's outputs as the client has them, if it has the operand.
pub fn on_client(call: &Call, rule: MoveRule) -> Outcome<Vec<Tail>> {
    let Some(tail) = call.tail(0) else { return Ok(Vec::new()) };
    let outputs = for_one_sample(call, rule)?;
    if outputs.iter().flatten().any(|step| matches!(step, Move::Select(_, fill) if *fill != 0.0)) {
        return Ok(Vec::new());
    }
    let output = |moves: &Vec<Move>| moves.iter().fold(tail.clone(), |t, step| step.on_tail(&t));
    Ok(outputs.iter().map(output).collect())
}

fn for_one_sample(call: &Call, rule: MoveRule) -> Outcome<Outputs> {
    let mut outputs = rule(call, &call.model_dims(0)?)?;
    let secret = call.operands.first().is_some_and(|operand| operand.is_secret());
    for step in outputs.iter_mut().flatten() {
        if secret && call.batch > 1 {
            call.keeps_batch(step.narrow_to_one_sample(call.batch))?;
        }
        let limit = if secret { limits::encrypted_volume } else { limits::constant_volume };
        match step {
            Move::Reshape(dims) => limit(dims)?,
            Move::Select(picks, _) => limit(&index::picked_dims(picks))?,
            Move::Transpose(_) => 0,
        };
    }
    Ok(outputs)
}

impl Move {
    /// Shrinks the first axis to 1, and tells whether the move left the batch there untouched.
    fn narrow_to_one_sample(&mut self, batch: usize) -> bool {
        match self {
            Self::Reshape(dims) => {
                dims.first_mut().is_some_and(|n| std::mem::replace(n, 1) == batch)
            }
            Self::Transpose(order) => order.first() == Some(&0),
            Self::Select(picks, _) => picks.first_mut().is_some_and(|samples| {
                let samples = std::mem::replace(samples, vec![0]);
                samples.len() == batch && index::is_identity(&samples)
            }),
        }
    }

    fn on_tail(&self, tail: &Tail) -> Tail {
        let (dims, table) = match self {
            Self::Reshape(dims) => {
                return tail.reshaped(dims.clone());
            }
            Self::Transpose(order) => index::transpose(&tail.dims, order),
            Self::Select(picks, _) => (index::picked_dims(picks), index::select(&tail.dims, picks)),
        };
        tail.gather(dims, &table)
    }

    fn on_value(&self, builder: &mut Builder, value: &Value) -> Outcome<Value> {
        let (picks, fill) = match self {
            Self::Reshape(dims) => return Ok(value.reshaped(dims.clone())),
            Self::Transpose(order) => return Ok(value.transposed(order)),
            Self::Select(picks, fill) => (picks, *fill),
        };
        let (dims, table) = (index::picked_dims(picks), || index::select(value.dims(), picks));
        let selected = match value {
            Value::Constant(constant) => constant.gather(dims.clone(), &table()).into(),
            Value::Encrypted(tensor) => builder.select(tensor, picks)?.into(),
        };
        if fill == 0.0 {
            return Ok(selected);
        }
        let border = table().into_iter().map(|at| if at == index::NONE { fill } else { 0.0 });
        builder.add(&selected, &Constant::floats(dims, border.collect()).into())
    }
}
