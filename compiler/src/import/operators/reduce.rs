//! Means, sums and maxima over whole axes.

use hyphen_plans::weights::{LinearMap, Window};

use super::windows::{covering, pooled};
use crate::import::builder::Builder;
use crate::import::call::{self, Call};
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Axes, Encrypted, Value};
use crate::ir::Op;

/// What is made of the elements along the axes.
#[derive(Clone, Copy, PartialEq)]
pub enum Reduction {
    Sum,
    Mean,
    Max,
}

pub fn global_pool(builder: &mut Builder, call: &Call, reduction: Reduction) -> Outcome<Value> {
    let x = call.encrypted(0)?;
    require!(x.dims().len() > 2, "its input {:?} has no spatial axis", x.dims());
    let axes: Vec<_> = (2..x.dims().len()).collect();
    Ok(reduce(builder, reduction, x, &axes)?.into())
}

pub fn named_axes(builder: &mut Builder, call: &Call, reduction: Reduction) -> Outcome<Value> {
    let x = call.encrypted(0)?;
    let rank = x.dims().len();
    let axes = match call.list("axes", 1)?.filter(|axes| !axes.is_empty()) {
        Some(axes) => call::axes(&axes, rank)?,
        None if call.flag("noop_with_empty_axes") => Vec::new(),
        None => (0..rank).collect(),
    };
    call.keeps_batch(!axes.contains(&0))?;
    let result = reduce(builder, reduction, x, &axes)?;
    if call.int("keepdims", 1) != 0 {
        return Ok(result.into());
    }
    let kept = (0..rank).filter(|axis| !axes.contains(axis));
    Ok(result.reshaped(kept.map(|axis| x.dims()[axis]).collect()).into())
}

/// Reduces these axes to size 1.
fn reduce(
    builder: &mut Builder,
    reduction: Reduction,
    x: &Encrypted,
    over: &[usize],
) -> Outcome<Encrypted> {
    let mut dims = x.dims().to_vec();
    let count: usize = over.iter().map(|&axis| std::mem::replace(&mut dims[axis], 1)).product();
    if count == 1 {
        return Ok(x.clone());
    }
    // A window can take the rows or the columns whole, and a sum can take the channels too.
    let is_max = reduction == Reduction::Max;
    let mut axes = x.placement.axes();
    let (mut before, mut after) = (axes.place(x.dims()), axes.place(&dims));
    let mut sizes = before.shape.sizes().into_iter().zip(after.shape.sizes());
    let across_channels = before.shape.channels != after.shape.channels;
    if !sizes.all(|(from, to)| to == from || to == 1) || (is_max && across_channels) {
        let kept = (0..dims.len()).filter(|axis| !over.contains(axis));
        axes = Axes::of(kept.collect(), over.to_vec());
        (before, after) = (axes.place(x.dims()), axes.place(&dims));
    }

    let operand = builder.arrange_for_window(x, &before)?;
    let (from, to) = (before.shape, after.shape);
    let window = |from, to| if from == to { Window::POINT } else { covering(from) };
    let windows = [window(from.rows, to.rows), window(from.columns, to.columns)];
    let node = if is_max {
        builder.push(Op::MaxPool(windows), to, &[operand])
    } else {
        let weight = if reduction == Reduction::Sum { 1.0 } else { 1.0 / count as f32 };
        let map = pooled(vec![weight; from.channels], to.channels, windows);
        builder.linear(operand, to, LinearMap::Convolution(map), None)?
    };
    Ok(Encrypted::new(node, after))
}
