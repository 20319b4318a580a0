//! Linear maps that treat each axis of the model's tensor by a table of its own.

use hyphen_plans::tensor::{Broadcast, Shape};
use hyphen_plans::weights::{AxisTable, LinearMap, Link, Stencil};

use super::Builder;
use crate::algebra::distances;
use crate::import::limits;
use crate::import::outcome::Outcome;
use crate::import::values::{Axes, Encrypted};

/// Rows and columns are resampled in turn if together they would have more diagonals than this.
const MOST_DISTANCES: usize = 64;

impl Builder {
    /// A convolution of a tensor whose channels come first, with a table for each spatial axis.
    pub fn convolve_by_tables(
        &mut self,
        x: &Encrypted,
        tables: &[AxisTable],
        (weights, groups): (Vec<f32>, usize),
        channels: usize,
        bias: Option<Broadcast>,
    ) -> Outcome<Encrypted> {
        let mut dims = vec![x.dims()[0], channels];
        dims.extend(tables.iter().map(|table| table.links.len()));
        limits::encrypted_volume(&dims)?;
        let axes = Axes::channels_first(dims.len());
        let [rows, columns] = folded(&axes, x.dims(), |axis| Some(&tables[axis - 2]))?;
        let operand = self.arrange_for_window(x, &axes.place(x.dims()))?;
        let (placement, map) = (axes.place(&dims), Stencil { weights, groups, rows, columns });
        let node = self.linear(operand, placement.shape, LinearMap::Stencil(map), bias)?;
        Ok(Encrypted::new(node, placement))
    }

    /// Maps each axis that has a table, of one tap, and keeps the others.
    pub fn resample(&mut self, x: &Encrypted, tables: &[Option<AxisTable>]) -> Outcome<Encrypted> {
        let rank = tables.len();
        let (kept, changed): (Vec<_>, Vec<_>) = (0..rank).partition(|&axis| tables[axis].is_none());
        if changed.is_empty() {
            return Ok(x.clone());
        }
        let size = |axis: usize| tables[axis].as_ref().map_or(x.dims()[axis], |it| it.links.len());
        let dims: Vec<_> = (0..rank).map(size).collect();
        limits::encrypted_volume(&dims)?;
        let usual = [Axes::channels_first(rank), x.placement.axes(), Axes::channels_last(rank)];
        let fits = |axes: &Axes| axes.0[0].iter().all(|axis| kept.contains(axis));
        let found = usual.into_iter().find(fits);
        let axes = found.unwrap_or_else(|| Axes::of(kept, changed));

        let (before, after) = (axes.place(x.dims()), axes.place(&dims));
        let (from, to) = (before.shape, after.shape);
        let [mut rows, columns] = folded(&axes, x.dims(), |axis| tables[axis].as_ref())?;
        let mut operand = self.arrange_for_window(x, &before)?;
        let stencil = |rows, columns| {
            let (weights, groups) = (vec![1.0; to.channels], to.channels);
            LinearMap::Stencil(Stencil { weights, groups, rows, columns })
        };
        let [down, across] = [distances(&rows, from.rows), distances(&columns, from.columns)];
        if down * across > MOST_DISTANCES && down.min(across) > 1 {
            let middle = Shape { rows: to.rows, ..from };
            limits::encrypted_volume(&middle.sizes())?;
            let first = std::mem::replace(&mut rows, AxisTable::identity(to.rows));
            operand = self.linear(
                operand,
                middle,
                stencil(first, AxisTable::identity(from.columns)),
                None,
            )?;
        }
        Ok(Encrypted::new(self.linear(operand, to, stencil(rows, columns), None)?, after))
    }
}

/// The tables of the rows and of the columns, from those of the axes that make them up.
fn folded<'a>(
    axes: &Axes,
    dims: &[usize],
    table: impl Fn(usize) -> Option<&'a AxisTable>,
) -> Outcome<[AxisTable; 2]> {
    let group = |group: usize| {
        axes.0[group].iter().try_fold(AxisTable::identity(1), |slow, &axis| match table(axis) {
            Some(fast) => product(&slow, fast, dims[axis]),
            None => product(&slow, &AxisTable::identity(dims[axis]), dims[axis]),
        })
    };
    Ok([group(1)?, group(2)?])
}

/// The table of two axes as one. The faster has this many inputs.
fn product(slow: &AxisTable, fast: &AxisTable, inputs: usize) -> Outcome<AxisTable> {
    limits::encrypted_volume(&[slow.iter().count().max(1), fast.iter().count().max(1)])?;
    let link = |a: &Link, b: &Link| Link {
        input: a.input * inputs as u32 + b.input,
        tap: a.tap * fast.taps as u32 + b.tap,
        gain: a.gain * b.gain,
    };
    let links =
        |a: &[Link], b: &[Link]| a.iter().flat_map(|a| b.iter().map(move |b| link(a, b))).collect();
    let outputs = slow.links.iter().flat_map(|a| fast.links.iter().map(move |b| links(a, b)));
    Ok(AxisTable::new(slow.taps * fast.taps, outputs))
}
