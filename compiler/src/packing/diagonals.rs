//! Finds the nonzero diagonals of a linear map between two layouts.
//!
//! A weight lies on the diagonal `source slot - target slot`. That difference is a sum of one part
//! for each axis, so the diagonals are a sum of three small sets.

use hyphen_plans::tensor::{Axis, Bit, Layout, Shape};
use hyphen_plans::weights::{LinearMap, Window};

/// Which inputs each output reads, without the weights. Layers that share it share their methods.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    /// For each axis, its (input, output) pairs; `None` stands for all of them.
    Separable { channels: Option<Vec<(u32, u32)>>, rows: Vec<(u32, u32)>, columns: Vec<(u32, u32)> },
    /// (input, output) pairs of flat indices.
    Listed(Vec<(u32, u32)>),
}

/// A diagonal of the block between two ciphertexts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Diagonal {
    pub source: u32,
    pub target: u32,
    pub offset: u32,
}

impl Pattern {
    pub fn of(map: &LinearMap, from: Shape, to: Shape) -> Self {
        match map {
            LinearMap::Identity => {
                let [channels, rows, columns] =
                    to.sizes().map(|n| (0..n as u32).map(|i| (i, i)).collect());
                Self::Separable { channels: Some(channels), rows, columns }
            }
            LinearMap::Sparse(sparse) => {
                let row = |o| sparse.row(o).iter().map(move |entry| (entry.0, o as u32));
                Self::Listed((0..to.volume()).flat_map(row).collect())
            }
            LinearMap::Convolution(convolution) => {
                let used = |&(input, output): &(u32, u32)| {
                    let kernel = convolution.kernel(from, to, input as usize, output as usize);
                    kernel.is_some_and(|kernel| kernel.iter().any(|&weight| weight != 0.0))
                };
                let outputs = 0..to.channels as u32;
                let all = outputs.flat_map(|o| (0..from.channels as u32).map(move |i| (i, o)));
                let channels: Vec<_> = all.filter(used).collect();
                let sparse = channels.len() * 2 <= from.channels * to.channels;
                Self::Separable {
                    channels: sparse.then_some(channels),
                    rows: window_pairs(convolution.rows, from.rows, to.rows),
                    columns: window_pairs(convolution.columns, from.columns, to.columns),
                }
            }
        }
    }

    /// The diagonals in order, or `None` if they are clearly more than `limit`.
    /// Only the slot bits in `free` add to an offset, and offsets wrap at `modulus`.
    pub fn diagonals(
        &self,
        from: &Layout,
        to: &Layout,
        free: u32,
        modulus: u32,
        limit: usize,
    ) -> Option<Vec<Diagonal>> {
        let places = |layout: &Layout, axis: Axis| -> Vec<(u32, u32)> {
            let places = (0..layout.shape.sizes()[axis as usize]).map(|at| layout.place(axis, at));
            places.map(|(ciphertext, slot)| (ciphertext, slot & free)).collect()
        };
        let between = |(source, read): (u32, u32), (target, written): (u32, u32)| Diagonal {
            source,
            target,
            offset: read.wrapping_sub(written) & (modulus - 1),
        };
        let [sources, targets] = [from, to].map(|side| Axis::ALL.map(|axis| places(side, axis)));
        let add = |a: Diagonal, b: Diagonal| Diagonal {
            source: a.source | b.source,
            target: a.target | b.target,
            offset: (a.offset + b.offset) & (modulus - 1),
        };
        let along = |axis: Axis, pairs: &mut dyn Iterator<Item = (u32, u32)>| {
            let (sources, targets) = (&sources[axis as usize], &targets[axis as usize]);
            distinct(
                pairs.map(|(i, o)| between(sources[i as usize], targets[o as usize])).collect(),
            )
        };
        let mut factors: Vec<Vec<Diagonal>> = Vec::new();
        match self {
            Self::Separable { channels, rows, columns } => {
                factors.push(along(Axis::Column, &mut columns.iter().copied()));
                if let Some(channels) = channels {
                    // Where a channel sits depends on the segment, so these two axes go together.
                    let segments =
                        |&(i, o): &(u32, u32)| (from.segment(i as usize), to.segment(o as usize));
                    let mut both = Vec::new();
                    for (read, written) in distinct(rows.iter().map(segments).collect()) {
                        let holders = |&(i, o): &(u32, u32)| {
                            (
                                from.holder(i as usize, read) as u32,
                                to.holder(o as usize, written) as u32,
                            )
                        };
                        let within = |pair: &(u32, u32)| segments(pair) == (read, written);
                        let rows = along(Axis::Row, &mut rows.iter().copied().filter(within));
                        let channels = along(Axis::Channel, &mut channels.iter().map(holders));
                        both.extend(every_pair(&rows, &channels, limit.saturating_mul(4), add)?);
                    }
                    factors.push(distinct(both));
                } else {
                    let [sources, targets] =
                        [&sources, &targets].map(|side| distinct(side[0].clone()));
                    factors.push(along(Axis::Row, &mut rows.iter().copied()));
                    factors.push(distinct(every_pair(
                        &sources,
                        &targets,
                        limit.saturating_mul(8),
                        between,
                    )?));
                }
            }
            Self::Listed(pairs) => {
                let place = |places: &[Vec<(u32, u32)>; 3], layout: &Layout, flat: u32| {
                    let [channel, row, column] = layout.shape.element(flat as usize);
                    let held = [layout.holder(channel, layout.segment(row)), row, column];
                    let parts = places.iter().zip(held);
                    parts.fold((0, 0), |sum, (axis, at)| (sum.0 | axis[at].0, sum.1 | axis[at].1))
                };
                let diagonal = |&(i, o): &(u32, u32)| {
                    between(place(&sources, from, i), place(&targets, to, o))
                };
                factors.push(distinct(pairs.iter().map(diagonal).collect()));
            }
        }
        // Where the source has no copies to match them, each copy in the target is computed anew.
        for (position, &bit) in to.slot_bits.iter().enumerate() {
            if bit == Bit::Copy && free >> position & 1 == 1 {
                factors.push(vec![Diagonal::default(), between((0, 0), (0, 1 << position))]);
            }
        }
        factors.sort_by_key(Vec::len);
        factors.iter().try_fold(vec![Diagonal::default()], |sum, factor| {
            let sum = distinct(every_pair(&sum, factor, limit.saturating_mul(4), add)?);
            (sum.len() <= limit).then_some(sum)
        })
    }
}

fn window_pairs(window: Window, inputs: usize, outputs: usize) -> Vec<(u32, u32)> {
    let reads = |output: usize| {
        let inputs = (0..window.size).filter_map(move |tap| window.input(output, tap, inputs));
        inputs.map(move |input| (input as u32, output as u32))
    };
    (0..outputs).flat_map(reads).collect()
}

fn every_pair<T: Copy, U>(a: &[T], b: &[T], most: usize, f: impl Fn(T, T) -> U) -> Option<Vec<U>> {
    let f = &f;
    let pairs = a.iter().flat_map(|&a| b.iter().map(move |&b| f(a, b)));
    (a.len() * b.len() <= most).then(|| pairs.collect())
}

pub fn distinct<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
