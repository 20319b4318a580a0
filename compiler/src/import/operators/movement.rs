//! Operators that only move elements. One description serves constants, the server and the client.

use super::selection;
use crate::import::builder::Builder;
use crate::import::call::{self, Call};
use crate::import::error::{Outcome, require};
use crate::import::limits;
use crate::import::values::index::{self, Picks};
use crate::import::values::{Constant, Tail, Value};

/// One step from a node's first operand towards an output.
pub enum Move {
    Reshape(Vec<usize>),
    Transpose(Vec<usize>),
    Select(Picks),
}

/// The moves that make each output from one sample, if this operator only moves elements.
pub fn of(call: &Call) -> Outcome<Option<Vec<Vec<Move>>>> {
    let dims = || call.model_dims(0);
    let reshape = |dims| vec![vec![Move::Reshape(dims)]];
    let mut outputs = match call.operator() {
        "Identity" => vec![Vec::new()],
        "Dropout" => {
            let training = call.number("training_mode", 2)?.is_some_and(|flag| flag != 0.0);
            require!(
                !training || call.number("ratio", 1)? == Some(0.0),
                "training_mode is set; export the model after calling `eval()`"
            );
            vec![Vec::new()]
        }
        "Reshape" => reshape(reshaped(call, &dims()?)?),
        "Flatten" => reshape(flattened(call, &dims()?)?),
        "Squeeze" => reshape(squeezed(call, &dims()?)?),
        "Unsqueeze" => reshape(unsqueezed(call, &dims()?)?),
        "Transpose" => vec![vec![Move::Transpose(permutation(call, dims()?.len())?)]],
        "Slice" => vec![selection::slice(call, &dims()?)?],
        "Pad" => vec![selection::pad(call, &dims()?)?],
        "Gather" => vec![selection::gather(call, &dims()?)?],
        "Expand" | "Tile" => vec![selection::repeat(call, &dims()?)?],
        "Split" => selection::split(call, &dims()?)?,
        _ => return Ok(None),
    };
    let secret = call.operands.first().is_some_and(|operand| operand.is_secret());
    for step in outputs.iter_mut().flatten() {
        if secret && call.batch > 1 {
            call.keeps_batch(step.narrow_to_one_sample(call.batch))?;
        }
        let limit = if secret { limits::encrypted_volume } else { limits::constant_volume };
        match step {
            Move::Reshape(dims) => limit(dims)?,
            Move::Select(picks) => limit(&index::picked_dims(picks))?,
            Move::Transpose(_) => 0,
        };
    }
    Ok(Some(outputs))
}

impl Move {
    /// Shrinks the first axis to 1, and tells whether the move left the batch there untouched.
    fn narrow_to_one_sample(&mut self, batch: usize) -> bool {
        match self {
            Self::Reshape(dims) => {
                dims.first_mut().is_some_and(|n| std::mem::replace(n, 1) == batch)
            }
            Self::Transpose(order) => order.first() == Some(&0),
            Self::Select(picks) => picks.first_mut().is_some_and(|samples| {
                let samples = std::mem::replace(samples, vec![0]);
                samples.len() == batch && index::is_identity(&samples)
            }),
        }
    }

    /// The same move on the client.
    pub fn on_tail(&self, tail: &Tail) -> Tail {
        let (dims, table) = match self {
            Self::Reshape(dims) => {
                return tail.with_terms(dims.clone(), tail.terms.iter().copied());
            }
            Self::Transpose(order) => index::transpose(&tail.dims, order),
            Self::Select(picks) => (index::picked_dims(picks), index::select(&tail.dims, picks)),
        };
        tail.gather(dims, &table)
    }
}

/// Moves the node's first operand.
pub fn apply(builder: &mut Builder, call: &Call, moves: &[Move]) -> Outcome<Value> {
    moves.iter().try_fold(call.value(0)?.clone(), |value, step| match step {
        Move::Reshape(dims) => Ok(value.reshaped(dims.clone())),
        Move::Transpose(order) => Ok(value.transposed(order)),
        Move::Select(picks) => {
            let (dims, table) = (index::picked_dims(picks), || index::select(value.dims(), picks));
            let selected = match &value {
                Value::Constant(constant) => constant.gather(dims.clone(), &table()).into(),
                Value::Encrypted(tensor) => builder.select(tensor, picks)?.into(),
            };
            let fill = selection::fill(call)?;
            if fill == 0.0 {
                return Ok(selected);
            }
            let border = table().into_iter().map(|at| if at == index::NONE { fill } else { 0.0 });
            builder.add(&selected, &Constant::floats(dims, border.collect()).into())
        }
    })
}

fn reshaped(call: &Call, dims: &[usize]) -> Outcome<Vec<usize>> {
    let wanted = call.list("shape", 1)?.ok_or("it has no shape")?;
    require!(wanted.len() <= limits::MAX_RANK, "its shape has too many axes");
    let misfit = || format!("the shape {dims:?} cannot become {wanted:?}");
    let size = |(axis, &size): (usize, &i64)| match size {
        -1 => Some(1),
        0 if !call.flag("allowzero") => dims.get(axis).copied(),
        _ => usize::try_from(size).ok(),
    };
    let mut sizes: Vec<_> =
        wanted.iter().enumerate().map(size).collect::<Option<_>>().ok_or_else(misfit)?;
    let count = |sizes: &[usize]| sizes.iter().fold(1usize, |n, &size| n.saturating_mul(size));
    if let Some(free) = wanted.iter().position(|&size| size == -1) {
        sizes[free] = count(dims).checked_div(count(&sizes)).ok_or_else(misfit)?;
    }
    let one_free = wanted.iter().filter(|&&size| size == -1).count() <= 1;
    require!(one_free && count(&sizes) == count(dims), "{}", misfit());
    Ok(sizes)
}

fn flattened(call: &Call, dims: &[usize]) -> Outcome<Vec<usize>> {
    let cut = match call.int("axis", 1) {
        end if end == dims.len() as i64 => dims.len(),
        axis => call::axis(axis, dims.len())?,
    };
    Ok(vec![dims[..cut].iter().product(), dims[cut..].iter().product()])
}

fn squeezed(call: &Call, dims: &[usize]) -> Outcome<Vec<usize>> {
    let Some(axes) = call.list("axes", 1)?.filter(|axes| !axes.is_empty()) else {
        return Ok(dims.iter().copied().filter(|&dim| dim != 1).collect());
    };
    let axes = call::axes(&axes, dims.len())?;
    require!(axes.iter().all(|&axis| dims[axis] == 1), "axes {axes:?} of {dims:?} are not all 1");
    Ok((0..dims.len()).filter(|axis| !axes.contains(axis)).map(|axis| dims[axis]).collect())
}

fn unsqueezed(call: &Call, dims: &[usize]) -> Outcome<Vec<usize>> {
    let axes = call.list("axes", 1)?.ok_or("it has no axes")?;
    require!(axes.len() <= limits::MAX_RANK, "it adds too many axes");
    let mut axes = call::axes(&axes, dims.len() + axes.len())?;
    axes.sort_unstable();
    let mut dims = dims.to_vec();
    axes.into_iter().for_each(|axis| dims.insert(axis, 1));
    Ok(dims)
}

fn permutation(call: &Call, rank: usize) -> Outcome<Vec<usize>> {
    let Some(order) = call.ints("perm") else { return Ok((0..rank).rev().collect()) };
    require!(order.len() == rank, "perm does not name each of {rank} axes");
    call::axes(order, rank)
}
