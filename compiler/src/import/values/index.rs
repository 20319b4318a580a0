//! Tables that give, for each element of a new tensor, the flat index of the one that it copies.

use hyphen_plans::tensor::View;

use crate::import::outcome::{Outcome, require};

/// The entry of an element that copies nothing, and is zero.
pub const NONE: u32 = u32::MAX;

/// For each axis, the position that each new position reads, or [`NONE`].
pub type Picks = Vec<Vec<u32>>;

/// The picks that change nothing.
pub fn whole(dims: &[usize]) -> Picks {
    dims.iter().map(|&dim| (0..dim as u32).collect()).collect()
}

pub fn picked_dims(picks: &Picks) -> Vec<usize> {
    picks.iter().map(Vec::len).collect()
}

/// The table for picks from a row-major tensor.
pub fn select(dims: &[usize], picks: &Picks) -> Vec<u32> {
    walk(picks, &row_major(dims))
}

/// The table of a strided view.
pub fn strided(dims: &[usize], strides: &[usize]) -> Vec<u32> {
    walk(&whole(dims), strides)
}

fn walk(picks: &Picks, strides: &[usize]) -> Vec<u32> {
    picks.iter().zip(strides).fold(vec![0], |starts, (picks, &stride)| {
        let mut table = Vec::with_capacity(starts.len() * picks.len());
        for start in starts {
            table.extend(picks.iter().map(|&pick| match (start, pick) {
                (NONE, _) | (_, NONE) => NONE,
                _ => start + pick * stride as u32,
            }));
        }
        table
    })
}

fn row_major(dims: &[usize]) -> Vec<usize> {
    View::contiguous(dims.to_vec()).strides
}

/// The new dimensions and the table of a transposition.
pub fn transpose(dims: &[usize], order: &[usize]) -> (Vec<usize>, Vec<u32>) {
    let permute = |list: &[usize]| order.iter().map(|&axis| list[axis]).collect::<Vec<_>>();
    (permute(dims), strided(&permute(dims), &permute(&row_major(dims))))
}

/// The table that repeats a tensor to fill dimensions that it broadcasts to.
pub fn broadcast(from: &[usize], to: &[usize]) -> Vec<u32> {
    let from = with_rank(from, to.len());
    let steps = row_major(&from).into_iter().zip(&from);
    strided(to, &steps.map(|(step, &dim)| if dim == 1 { 0 } else { step }).collect::<Vec<_>>())
}

/// The dimensions that two tensors broadcast to.
pub fn broadcast_dims(a: &[usize], b: &[usize]) -> Outcome<Vec<usize>> {
    let rank = a.len().max(b.len());
    let pairs = with_rank(a, rank).into_iter().zip(with_rank(b, rank));
    let joined = pairs.map(|(x, y)| {
        require!(x == y || x == 1 || y == 1, "the shapes {a:?} and {b:?} do not broadcast");
        Ok(if x == 1 { y } else { x })
    });
    joined.collect()
}

/// Adds leading axes of size 1, up to a rank.
pub fn with_rank(dims: &[usize], rank: usize) -> Vec<usize> {
    [&vec![1; rank.saturating_sub(dims.len())], dims].concat()
}

/// The table that reads through `outer` and then through `inner`.
pub fn compose(outer: &[u32], inner: &[u32]) -> Vec<u32> {
    outer.iter().map(|&at| inner.get(at as usize).copied().unwrap_or(NONE)).collect()
}

/// Moves each item to the place that a permutation gives it.
pub fn scatter<T: Copy + Default>(places: &[u32], items: impl Iterator<Item = T>) -> Vec<T> {
    let mut placed = vec![T::default(); places.len()];
    for (&place, item) in places.iter().zip(items) {
        placed[place as usize] = item;
    }
    placed
}

pub fn is_identity(table: &[u32]) -> bool {
    table.iter().zip(0..).all(|(&entry, position)| entry == position)
}
