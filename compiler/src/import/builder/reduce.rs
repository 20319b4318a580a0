//! Sums, means and maxima over whole axes.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::{Convolution, LinearMap, Window};

use super::Builder;
use crate::algebra::covering;
use crate::import::limits::MAX_ENCRYPTED;
use crate::import::outcome::Outcome;
use crate::import::values::index::{self, NONE};
use crate::import::values::{Axes, Encrypted, Placement};
use crate::ir::Op;

/// What is made of the elements along the axes.
#[derive(Clone, Copy, PartialEq)]
pub enum Reduction {
    Sum,
    Mean,
    Max,
    Min,
}

impl Builder {
    /// Reduces these axes to size 1.
    pub fn reduce(
        &mut self,
        reduction: Reduction,
        x: &Encrypted,
        over: &[usize],
    ) -> Outcome<Encrypted> {
        let mut dims = x.dims().to_vec();
        let count: usize = over.iter().map(|&axis| std::mem::replace(&mut dims[axis], 1)).product();
        if count == 1 {
            return Ok(x.clone());
        }
        if reduction == Reduction::Min {
            return Ok(self.reduce(Reduction::Max, &x.affine(-1.0, 0.0), over)?.affine(-1.0, 0.0));
        }
        let is_max = reduction == Reduction::Max;
        let weight = if reduction == Reduction::Mean { 1.0 / count as f32 } else { 1.0 };
        // A window can take the rows or the columns whole, and a sum can take the channels too.
        let mut axes = x.placement.axes();
        let (mut before, mut after) = (axes.place(x.dims()), axes.place(&dims));
        let mut sizes = before.shape.sizes().into_iter().zip(after.shape.sizes());
        let across_channels = before.shape.channels != after.shape.channels;
        let fits = sizes.all(|(from, to)| to == from || to == 1) && !(is_max && across_channels);
        if !(is_max || fits && before == x.placement)
            && let Some((map, placement)) = grouped(&x.placement, &dims, weight)
        {
            let operand = self.realise(x);
            let node = self.linear(operand, placement.shape, LinearMap::Convolution(map), None)?;
            return Ok(Encrypted::new(node, placement));
        }
        if !fits {
            let kept = (0..dims.len()).filter(|axis| !over.contains(axis));
            axes = Axes::of(kept.collect(), over.to_vec());
            (before, after) = (axes.place(x.dims()), axes.place(&dims));
        }

        let operand = self.arrange_for_window(x, &before)?;
        let (from, to) = (before.shape, after.shape);
        let node = if is_max {
            self.push(Op::MaxPool(windows(from, to)), to, &[operand])
        } else {
            let map = pooled(vec![weight; from.channels], to.channels, windows(from, to));
            self.linear(operand, to, LinearMap::Convolution(map), None)?
        };
        Ok(Encrypted::new(node, after))
    }
}

fn windows(from: Shape, to: Shape) -> [Window; 2] {
    let window = |from, to| if from == to { Window::POINT } else { covering(from) };
    [window(from.rows, to.rows), window(from.columns, to.columns)]
}

/// The sums, if each takes a set of channels where they lie, with or without their whole rows and
/// columns. A group norm's do, though its axes are no longer the tensor's own.
fn grouped(x: &Placement, dims: &[usize], weight: f32) -> Option<(Convolution, Placement)> {
    // For each element of the node, the sum that it goes to.
    let sums = index::scatter(&x.table, index::broadcast(dims, &x.dims).into_iter());
    let from = x.shape;
    let kept = |size: usize, step: usize| if size > 1 && sums[step] != sums[0] { size } else { 1 };
    let (rows, columns) = (kept(from.rows, from.columns), kept(from.columns, 1));
    let mut table = vec![NONE; dims.iter().product()];
    let to = Shape::new(table.len() / (rows * columns), rows, columns);
    if to.volume() != table.len() || to.channels * from.channels > MAX_ENCRYPTED {
        return None;
    }
    let (mut weights, mut sets) = (vec![0.0; to.channels * from.channels], 0);
    for (channel, sums) in sums.chunks(from.plane()).enumerate() {
        let set = match table[sums[0] as usize] {
            NONE => sets,
            place => place as usize / to.plane(),
        };
        let is_new = set == sets;
        sets += usize::from(is_new);
        *weights.get_mut(set * from.channels + channel)? = weight;
        for (at, &sum) in sums.iter().enumerate() {
            let [_, row, column] = from.element(at);
            let place = to.flat([set, row % rows, column % columns]) as u32;
            let known = &mut table[sum as usize];
            if *known != place && !(is_new && *known == NONE && row < rows && column < columns) {
                return None;
            }
            *known = place;
        }
    }
    let placement = Placement { dims: dims.to_vec(), shape: to, table: table.into() };
    Some((pooled(weights, 1, windows(from, to)), placement))
}

/// A convolution whose taps share one weight.
pub fn pooled(weights: Vec<f32>, groups: usize, [rows, columns]: [Window; 2]) -> Convolution {
    Convolution { pooled: true, ..Convolution::new(weights, groups, rows, columns) }
}
