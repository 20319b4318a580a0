//! Stencils in the clear: a matrix product over what each tap reads.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::{AxisTable, Stencil};
use ndarray::{ArrayViewMut2, Axis};

use super::matrix::{multiply, tile_rows};

/// The stencil of a flat tensor.
pub fn apply(stencil: &Stencil, from: Shape, to: Shape, input: &[f32]) -> Vec<f32> {
    let Stencil { weights, groups, rows, columns } = stencil;
    let (height, depth) = (to.channels / groups, weights.len() / to.channels);
    let tile_rows = tile_rows(depth, to);
    let mut output = vec![0.0; to.volume()];
    let mut patches = Vec::new();
    let inputs = input.chunks(from.volume() / groups);
    let outputs = output.chunks_mut(height * to.plane());
    for ((weights, input), output) in weights.chunks(height * depth).zip(inputs).zip(outputs) {
        let lines = along_columns(columns, from.columns, input);
        let mut output = ArrayViewMut2::from_shape((height, to.plane()), output)
            .expect("a group is a whole number of planes");
        let tiles = output.axis_chunks_iter_mut(Axis(1), tile_rows * to.columns);
        for (links, part) in rows.links.chunks(tile_rows).zip(tiles) {
            let area = links.len() * to.columns;
            patches.clear();
            patches.resize(depth * area, 0.0);
            let channels = lines.chunks(from.rows * columns.taps * to.columns);
            for (lines, patches) in channels.zip(patches.chunks_mut(stencil.kernel_len() * area)) {
                for (row, links) in links.iter().enumerate() {
                    for (link, tap) in
                        links.iter().flat_map(|x| (0..columns.taps).map(move |tap| (x, tap)))
                    {
                        let read = (link.input as usize * columns.taps + tap) * to.columns;
                        let written =
                            (link.tap as usize * columns.taps + tap) * area + row * to.columns;
                        let pairs = patches[written..][..to.columns].iter_mut().zip(&lines[read..]);
                        pairs.for_each(|(sum, x)| *sum += link.gain * x);
                    }
                }
            }
            multiply(weights, &patches, part);
        }
    }
    output
}

/// For each line of the input and each tap, what the output's columns read through it.
fn along_columns(table: &AxisTable, width: usize, input: &[f32]) -> Vec<f32> {
    let outputs = table.links.len();
    let links = table.iter().map(|(at, link)| (link.tap as usize * outputs + at, link));
    let links: Vec<_> = links.collect();
    let mut lines = vec![0.0; input.len() / width * table.taps * outputs];
    for (line, source) in lines.chunks_mut(table.taps * outputs).zip(input.chunks(width)) {
        links.iter().for_each(|&(at, link)| line[at] += link.gain * source[link.input as usize]);
    }
    lines
}

/// The stencil from `to` back to `from`, whose matrix is this one's transpose.
pub fn transposed(stencil: &Stencil, from: Shape, to: Shape) -> Stencil {
    let [width, height] = [from, to].map(|shape| shape.channels / stencil.groups);
    let kernels = (0..from.channels).flat_map(|input| {
        let outputs = input / width * height..(input / width + 1) * height;
        outputs.filter_map(move |output| stencil.kernel(from, to, input, output))
    });
    Stencil {
        weights: kernels.flatten().copied().collect(),
        groups: stencil.groups,
        rows: stencil.rows.transposed(from.rows),
        columns: stencil.columns.transposed(from.columns),
    }
}
