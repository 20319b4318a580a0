//! The transpose of a linear map, which takes a gradient from its result back to its operand.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::{Convolution, LinearMap, Window};
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};

use super::stencil;

/// The transposed map of a flat tensor of shape `to`. The result has shape `from`.
pub fn apply_transpose(map: &LinearMap, from: Shape, to: Shape, gradient: &[f32]) -> Vec<f32> {
    match map {
        LinearMap::Identity => gradient.to_vec(),
        LinearMap::Convolution(conv) => convolution(conv, from, to, gradient),
        LinearMap::Stencil(map) => {
            stencil::apply(&stencil::transposed(map, from, to), to, from, gradient)
        }
        LinearMap::Sparse(sparse) => {
            let mut back = vec![0.0; from.volume()];
            for (row, slope) in gradient.iter().enumerate() {
                sparse
                    .row(row)
                    .iter()
                    .for_each(|&(at, weight)| back[at as usize] += weight * slope);
            }
            back
        }
    }
}

fn convolution(conv: &Convolution, from: Shape, to: Shape, gradient: &[f32]) -> Vec<f32> {
    let mut gradient = gradient.to_vec();
    if !(conv.row_gains.is_empty() && conv.column_gains.is_empty()) {
        for (at, slope) in gradient.iter_mut().enumerate() {
            let [_, row, column] = to.element(at);
            *slope *= conv.row_gains.get(row).unwrap_or(&1.0)
                * conv.column_gains.get(column).unwrap_or(&1.0);
        }
    }
    let rows = reads(conv.rows, from.rows, to.rows);
    let columns = reads(conv.columns, from.columns, to.columns);
    let (height, depth) = (to.channels / conv.groups, conv.weights.len() / to.channels);

    let mut back = vec![0.0; from.volume()];
    // One plane for each stored weight of a row: what the outputs ask of the inputs under it.
    let mut patches = vec![0.0; depth * to.plane()];
    let groups = conv.weights.chunks(height * depth).zip(gradient.chunks(height * to.plane()));
    for ((weights, gradient), back) in groups.zip(back.chunks_mut(from.volume() / conv.groups)) {
        multiply_transposed(weights, gradient, height, &mut patches);
        let channels = patches.chunks(conv.kernel_len() * to.plane());
        for (planes, back) in channels.zip(back.chunks_mut(from.plane())) {
            let taps = rows.iter().flat_map(|down| columns.iter().map(move |over| (down, over)));
            // The taps of a pooling all share one plane.
            for ((down, over), plane) in taps.zip(planes.chunks(to.plane()).cycle()) {
                for &(row, source_row) in down {
                    let line = &plane[row * to.columns..];
                    let back = &mut back[source_row * from.columns..];
                    over.iter().for_each(|&(column, source)| back[source] += line[column]);
                }
            }
        }
    }
    back
}

/// For each tap, the outputs that read inside the input through it, and what each reads.
fn reads(window: Window, inputs: usize, outputs: usize) -> Vec<Vec<(usize, usize)>> {
    let pairs =
        |tap| (0..outputs).filter_map(|at| Some((at, window.input(at, tap, inputs)?))).collect();
    (0..window.size).map(pairs).collect()
}

/// Writes the transpose of `weights` times `gradient`. Both have `height` rows.
fn multiply_transposed(weights: &[f32], gradient: &[f32], height: usize, product: &mut [f32]) {
    let (depth, width) = (weights.len() / height, gradient.len() / height);
    let weights = ArrayView2::from_shape((height, depth), weights).expect("the sizes divide");
    let gradient = ArrayView2::from_shape((height, width), gradient).expect("the sizes divide");
    let mut product = ArrayViewMut2::from_shape((depth, width), product).expect("it has that size");
    general_mat_mul(1.0, &weights.t(), &gradient, 0.0, &mut product);
}
