//! Compositions that involve a stencil, and what a stencil costs.

use std::collections::BTreeSet;

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::{AxisTable, LinearMap, Link, Stencil, Window};

use super::windows::gcd;

/// The most taps in a composed kernel, unless one of the two has a single tap.
const MAX_TAPS: usize = 64;
/// The most weights, links and multiplications in one composition.
const MAX_WEIGHTS: usize = 1 << 24;
const MAX_LINKS: usize = 1 << 22;
const MAX_WORK: usize = 1 << 28;

/// The links of a sliding window. With `pooled`, all its taps share one weight.
pub fn window_table(
    window: Window,
    pooled: bool,
    gains: &[f32],
    [inputs, outputs]: [usize; 2],
) -> AxisTable {
    let links = |output: usize| {
        let gain = gains.get(output).copied().unwrap_or(1.0);
        let link = |tap: usize| {
            Some(Link::new(window.input(output, tap, inputs)?, if pooled { 0 } else { tap }, gain))
        };
        (0..window.size).filter_map(link).collect()
    };
    AxisTable::new(if pooled { 1 } else { window.size }, (0..outputs).map(links))
}

/// How many times an axis doubles, to the nearest whole number. It is negative if it shrinks.
pub fn doublings(inputs: usize, outputs: usize) -> i32 {
    (outputs as f64 / inputs as f64).log2().round() as i32
}

/// The distinct distances from an output to what it reads. Diagonals grow with them, so they
/// stand for a convolution's taps in a stencil's cost.
pub fn distances(table: &AxisTable, inputs: usize) -> usize {
    let doublings = doublings(inputs, table.links.len());
    let above = |output: usize| (output << (-doublings).max(0) >> doublings.max(0)) as i64;
    let all = table.iter().map(|(output, link)| i64::from(link.input) - above(output));
    all.collect::<BTreeSet<_>>().len()
}

/// The multiplications of a convolution that is about as dear.
pub fn cost(stencil: &Stencil, from: Shape, to: Shape) -> f64 {
    let kernels = stencil.weights.chunks(stencil.kernel_len());
    let pairs = kernels.filter(|kernel| kernel.iter().any(|&x| x != 0.0)).count();
    let taps = distances(&stencil.rows, from.rows) * distances(&stencil.columns, from.columns);
    pairs as f64 * taps as f64 * to.plane() as f64
}

/// For each output channel, the verifier's bound on its weights, if each input channel is first
/// multiplied by `before`.
pub fn largest_weights(stencil: &Stencil, to: Shape, before: &[f64]) -> Vec<f64> {
    let gain = stencil.rows.largest_gain() * stencil.columns.largest_gain();
    let (width, height) = (before.len() / stencil.groups, to.channels / stencil.groups);
    let of_output = |(output, row): (usize, &[f32])| {
        let kernels = row.chunks(stencil.kernel_len()).zip(&before[output / height * width..]);
        let weights = kernels
            .flat_map(|(kernel, before)| kernel.iter().map(move |x| f64::from(x.abs()) * before));
        gain * weights.fold(0.0, f64::max)
    };
    stencil.weights.chunks(width * stencil.kernel_len()).enumerate().map(of_output).collect()
}

/// `outer` after `inner`. The shapes are those of the input, of what lies between the two, and of
/// the result.
pub fn compose(
    outer: &LinearMap,
    inner: &LinearMap,
    [from, middle, to]: [Shape; 3],
) -> Option<Stencil> {
    let (outer, inner) = (as_stencil(outer, middle, to)?, as_stencil(inner, from, middle)?);
    let (length, groups) =
        (outer.kernel_len() * inner.kernel_len(), gcd(outer.groups, inner.groups));
    let width = from.channels / groups;
    let (outer_width, inner_width) = (middle.channels / outer.groups, from.channels / inner.groups);
    if length > MAX_TAPS.max(outer.kernel_len()).max(inner.kernel_len())
        || (to.channels * width).saturating_mul(length) > MAX_WEIGHTS
        || outer.weights.len().saturating_mul(inner_width * inner.kernel_len()) > MAX_WORK
    {
        return None;
    }
    let (rows, columns) = (join(&outer.rows, &inner.rows)?, join(&outer.columns, &inner.columns)?);

    // A composed tap is an outer one and an inner one, along each axis.
    let places = |side: &Stencil, steps: [usize; 2]| -> Vec<usize> {
        let place = |tap: usize| {
            tap / side.columns.taps * steps[0] * columns.taps + tap % side.columns.taps * steps[1]
        };
        (0..side.kernel_len()).map(place).collect()
    };
    let outer_places = places(&outer, [inner.rows.taps, inner.columns.taps]);
    let inner_places = places(&inner, [1, 1]);
    let inner_rows: Vec<_> = inner.weights.chunks(inner_width * inner.kernel_len()).collect();
    let mut weights = vec![0.0; to.channels * width * length];
    let outer_rows = outer.weights.chunks(outer_width * outer.kernel_len());
    for (output, (outer_row, row)) in outer_rows.zip(weights.chunks_mut(width * length)).enumerate()
    {
        let first_middle = output / (to.channels / outer.groups) * outer_width;
        for (kernel, channel) in outer_row.chunks(outer.kernel_len()).zip(first_middle..) {
            let first_input = channel / (middle.channels / inner.groups) * inner_width % width;
            for (weight, shift) in kernel.iter().zip(&outer_places).filter(|x| *x.0 != 0.0) {
                let kernels = inner_rows[channel].chunks(inner.kernel_len());
                for (kernel, sums) in kernels.zip(row[first_input * length..].chunks_mut(length)) {
                    for (x, place) in kernel.iter().zip(&inner_places) {
                        sums[shift + place] += weight * x;
                    }
                }
            }
        }
    }
    Some(Stencil { weights, groups, rows, columns })
}

fn as_stencil(map: &LinearMap, from: Shape, to: Shape) -> Option<Stencil> {
    match map {
        LinearMap::Stencil(stencil) => Some(stencil.clone()),
        LinearMap::Convolution(conv)
            if (conv.rows.size * to.rows).max(conv.columns.size * to.columns) <= MAX_LINKS =>
        {
            let table = |window, gains, sizes| window_table(window, conv.pooled, gains, sizes);
            Some(Stencil {
                weights: conv.weights.clone(),
                groups: conv.groups,
                rows: table(conv.rows, &conv.row_gains, [from.rows, to.rows]),
                columns: table(conv.columns, &conv.column_gains, [from.columns, to.columns]),
            })
        }
        _ => None,
    }
}

fn join(outer: &AxisTable, inner: &AxisTable) -> Option<AxisTable> {
    let through = |&first: &Link| {
        inner.links[first.input as usize].iter().map(move |second| Link {
            input: second.input,
            tap: first.tap * inner.taps as u32 + second.tap,
            gain: first.gain * second.gain,
        })
    };
    let count: usize = outer.iter().map(|(_, link)| through(&link).len()).sum();
    let outputs = outer.links.iter().map(|links| links.iter().flat_map(through).collect());
    (count <= MAX_LINKS).then(|| AxisTable::new(outer.taps * inner.taps, outputs))
}
