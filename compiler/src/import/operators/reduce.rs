//! Means, sums, extremes and norms over whole axes, on the server or on the client.

use hyphen_plans::tail::{Axis, Binary, Step};

use super::client::seen;
use crate::import::builder::Builder;
use crate::import::builder::reduce::Reduction;
use crate::import::call::{self, Call, Sight};
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Encrypted, Tail, Value};
use crate::ir::Function;

/// What is made of the elements along the axes.
#[derive(Clone, Copy, PartialEq)]
pub enum Statistic {
    Plain(Reduction),
    L1,
    L2,
    SumSquare,
}

impl Statistic {
    pub const SUM: Self = Self::Plain(Reduction::Sum);
    pub const MEAN: Self = Self::Plain(Reduction::Mean);
    pub const MAX: Self = Self::Plain(Reduction::Max);
    pub const MIN: Self = Self::Plain(Reduction::Min);

    /// Reduces these axes to size 1.
    pub fn on_server(
        self,
        builder: &mut Builder,
        x: &Encrypted,
        axes: &[usize],
    ) -> Outcome<Encrypted> {
        let terms = match self {
            Self::Plain(reduction) => return builder.reduce(reduction, x, axes),
            Self::L1 => builder.apply(x, Function::abs()),
            Self::L2 | Self::SumSquare => builder.times(x, x)?,
        };
        let sum = builder.reduce(Reduction::Sum, &terms, axes)?;
        Ok(if self == Self::L2 { builder.apply(&sum, Function::Power(0.5)) } else { sum })
    }

    /// The same.
    pub fn on_client(self, x: &Tail, axes: &[usize]) -> Tail {
        let count: usize = axes.iter().map(|&axis| x.dims[axis]).product();
        match self {
            Self::Plain(Reduction::Sum) => fold(x, Binary::Add, axes),
            Self::Plain(Reduction::Mean) => {
                fold(x, Binary::Add, axes).affine(1.0 / count as f32, 0.0)
            }
            Self::Plain(Reduction::Max) => fold(x, Binary::Max, axes),
            Self::Plain(Reduction::Min) => fold(x, Binary::Min, axes),
            Self::L1 => fold(&x.map(Function::abs()), Binary::Add, axes),
            Self::L2 => Self::SumSquare.on_client(x, axes).map(Function::Power(0.5)),
            Self::SumSquare => fold(&x.zip(Binary::Mul, x), Binary::Add, axes),
        }
    }

    /// Whether it takes a series, so that the client had better do it.
    fn is_dear(self) -> bool {
        !matches!(self, Self::SUM | Self::MEAN | Self::SumSquare)
    }
}

/// One axis of a row-major tensor.
pub fn lane(dims: &[usize], axis: usize) -> Axis {
    Axis { length: dims[axis], stride: dims[axis + 1..].iter().product() }
}

fn fold(x: &Tail, operation: Binary, axes: &[usize]) -> Tail {
    axes.iter().fold(x.clone(), |x, &axis| {
        let mut dims = x.dims.clone();
        dims[axis] = 1;
        x.then(Step::Reduce(operation, lane(&x.dims, axis)), dims)
    })
}

pub fn global_pool(builder: &mut Builder, call: &Call, reduction: Reduction) -> Outcome<Value> {
    let x = call.encrypted(0)?;
    require!(x.dims().len() > 2, "its input {:?} has no spatial axis", x.dims());
    let axes: Vec<_> = (2..x.dims().len()).collect();
    Ok(builder.reduce(reduction, x, &axes)?.into())
}

/// The axes that a node reduces, and the dimensions that it leaves.
pub fn named_axes(call: &Call) -> Outcome<(Vec<usize>, Vec<usize>)> {
    let dims = call.dims(0)?;
    let axes = match call.list("axes", 1)?.filter(|axes| !axes.is_empty()) {
        Some(axes) => call::axes(&axes, dims.len())?,
        None if call.flag("noop_with_empty_axes") => Vec::new(),
        None => (0..dims.len()).collect(),
    };
    call.keeps_batch(!axes.contains(&0))?;
    let keeps = call.int("keepdims", 1) != 0;
    let size = |axis| if axes.contains(&axis) { keeps.then_some(1) } else { Some(dims[axis]) };
    let dims = (0..dims.len()).filter_map(size).collect();
    Ok((axes, dims))
}

pub fn on_server(builder: &mut Builder, call: &Call, statistic: Statistic) -> Outcome<Value> {
    let (axes, dims) = named_axes(call)?;
    Ok(statistic.on_server(builder, call.encrypted(0)?, &axes)?.reshaped(dims).into())
}

pub fn on_client(
    builder: &mut Builder,
    call: &Call,
    statistic: Statistic,
) -> Outcome<Option<Tail>> {
    // The largest of a map is a pooling, whose operand stays hidden.
    let is_list = call.dims(0)?.iter().filter(|&&dim| dim > 1).count() <= 1;
    let starts = statistic.is_dear() && (is_list || !matches!(statistic, Statistic::Plain(_)));
    let x = if starts { seen(builder, call, 0, Sight::Pooled) } else { call.tail(0).cloned() };
    let Some(x) = x else { return Ok(None) };
    let (axes, dims) = named_axes(call)?;
    Ok(Some(statistic.on_client(&x, &axes).reshaped(dims)))
}
