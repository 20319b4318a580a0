//! Linear maps in the clear. A convolution becomes a matrix product over patches of its input.

use std::ops::Range;

use hyphen_plans::tensor::{Broadcast, Shape};
use hyphen_plans::weights::{Convolution, LinearMap, Window};
use ndarray::{ArrayViewMut2, Axis};

use super::matrix::{multiply, tile_rows};
use super::stencil;

/// The map of a flat tensor, plus the bias.
pub fn apply_linear(
    map: &LinearMap,
    bias: Option<&Broadcast>,
    from: Shape,
    to: Shape,
    input: &[f32],
) -> Vec<f32> {
    let mut output = match map {
        LinearMap::Identity => input.to_vec(),
        LinearMap::Convolution(convolution) => convolve(convolution, from, to, input),
        LinearMap::Stencil(map) => stencil::apply(map, from, to, input),
        LinearMap::Sparse(sparse) => (0..to.volume())
            .map(|row| sparse.row(row).iter().map(|&(at, w)| w * input[at as usize]).sum())
            .collect(),
    };
    if let Some(bias) = bias {
        add_bias(bias, to, &mut output);
    }
    output
}

/// The multiplications in a map, those by a stored zero included.
pub fn multiplications(map: &LinearMap, from: Shape, to: Shape) -> f64 {
    match map {
        LinearMap::Identity => to.volume() as f64,
        LinearMap::Stencil(map) => {
            let reads = from.channels * map.rows.iter().count() * map.columns.iter().count();
            map.weights.len() as f64 * to.plane() as f64 + reads as f64
        }
        LinearMap::Sparse(sparse) => sparse.entries.len() as f64,
        LinearMap::Convolution(convolution) => {
            let taps = convolution.rows.size * convolution.columns.size;
            let sums = if convolution.pooled { from.channels * taps } else { 0 };
            (convolution.weights.len() + sums) as f64 * to.plane() as f64
        }
    }
}

fn add_bias(bias: &Broadcast, shape: Shape, tensor: &mut [f32]) {
    for (index, line) in tensor.chunks_mut(shape.columns).enumerate() {
        let channel = (index / shape.rows).min(bias.shape.channels - 1);
        let row = (index % shape.rows).min(bias.shape.rows - 1);
        match &bias.values[bias.shape.flat([channel, row, 0])..][..bias.shape.columns] {
            [offset] => line.iter_mut().for_each(|x| *x += offset),
            offsets => line.iter_mut().zip(offsets).for_each(|(x, offset)| *x += offset),
        }
    }
}

fn convolve(convolution: &Convolution, from: Shape, to: Shape, input: &[f32]) -> Vec<f32> {
    let Convolution { weights, groups, rows, columns, .. } = convolution;
    let mut output = if convolution.pooled {
        let ones = vec![1.0; from.channels * rows.size * columns.size];
        let summed = Shape { channels: from.channels, ..to };
        let sums = slide(&ones, from.channels, [*rows, *columns], from, summed, input);
        slide(weights, *groups, [Window::POINT; 2], summed, to, &sums)
    } else {
        slide(weights, *groups, [*rows, *columns], from, to, input)
    };
    if !(convolution.row_gains.is_empty() && convolution.column_gains.is_empty()) {
        for (index, line) in output.chunks_mut(to.columns).enumerate() {
            let row_gain = convolution.row_gains.get(index % to.rows).unwrap_or(&1.0);
            for (column, x) in line.iter_mut().enumerate() {
                *x *= row_gain * convolution.column_gains.get(column).unwrap_or(&1.0);
            }
        }
    }
    output
}

fn slide(
    weights: &[f32],
    groups: usize,
    windows: [Window; 2],
    from: Shape,
    to: Shape,
    input: &[f32],
) -> Vec<f32> {
    let (height, depth) = (to.channels / groups, weights.len() / to.channels);
    let tile_rows = tile_rows(depth, to);
    let covers = |window: Window, inputs: usize, outputs: usize| {
        (window.size, window.padding, window.dilation, outputs) == (inputs, 0, 1, 1)
    };
    let is_own_patches = windows == [Window::POINT; 2]
        && (from.rows, from.columns) == (to.rows, to.columns)
        || covers(windows[0], from.rows, to.rows) && covers(windows[1], from.columns, to.columns);

    let mut output = vec![0.0; to.volume()];
    let mut patches = Vec::new();
    let inputs = input.chunks(from.volume() / groups);
    let outputs = output.chunks_mut(height * to.plane());
    for ((weights, input), output) in weights.chunks(height * depth).zip(inputs).zip(outputs) {
        let mut output = ArrayViewMut2::from_shape((height, to.plane()), output)
            .expect("a group is a whole number of planes");
        if is_own_patches {
            multiply(weights, input, output);
            continue;
        }
        for (tile, part) in output.axis_chunks_iter_mut(Axis(1), tile_rows * to.columns).enumerate()
        {
            let rows = tile * tile_rows..to.rows.min((tile + 1) * tile_rows);
            gather(windows, from, rows, to.columns, input, &mut patches);
            multiply(weights, &patches, part);
        }
    }
    output
}

/// Writes one line for each channel and tap, holding what these output rows read through it.
fn gather(
    [down, across]: [Window; 2],
    from: Shape,
    rows: Range<usize>,
    width: usize,
    input: &[f32],
    patches: &mut Vec<f32>,
) {
    // For each column tap: the outputs that read inside the input, and the first one's input.
    let span = |tap| {
        let mut inside =
            (0..width).filter_map(|at| Some((at, across.input(at, tap, from.columns)?)));
        let (first, source) = inside.next()?;
        Some((first..first + 1 + inside.count(), source))
    };
    let spans: Vec<_> = (0..across.size).map(span).collect();
    patches.clear();
    patches.resize(input.len() / from.plane() * down.size * across.size * rows.len() * width, 0.0);
    let mut lines = patches.chunks_mut(width);
    for plane in input.chunks(from.plane()) {
        for (tap, span) in (0..down.size).flat_map(|tap| spans.iter().map(move |s| (tap, s))) {
            for (row, line) in rows.clone().zip(&mut lines) {
                let (Some(row), Some((outputs, first))) = (down.input(row, tap, from.rows), span)
                else {
                    continue;
                };
                let (line, source) =
                    (&mut line[outputs.clone()], &plane[row * from.columns + first..]);
                match across.stride {
                    1 => line.copy_from_slice(&source[..line.len()]),
                    step => line.iter_mut().enumerate().for_each(|(i, x)| *x = source[i * step]),
                }
            }
        }
    }
}
