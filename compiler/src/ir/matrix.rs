//! The matrix product that convolutions and stencils come down to.

use hyphen_plans::tensor::Shape;
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView1, ArrayView2, ArrayViewMut2};

/// Patches are made this many values at a time, which keeps them in the cache.
const TILE: usize = 1 << 17;
/// But a tile has at least this many outputs, or the matrix product would be too thin to be fast.
const MIN_TILE_OUTPUTS: usize = 256;

/// How many output rows to make patches for at a time, if each output reads `depth` values.
pub fn tile_rows(depth: usize, to: Shape) -> usize {
    (TILE / (depth * to.columns)).max(MIN_TILE_OUTPUTS / to.columns).clamp(1, to.rows)
}

/// Adds `weights * patches` to `output`. Thin products skip the general routine's repacking.
pub fn multiply(weights: &[f32], patches: &[f32], mut output: ArrayViewMut2<f32>) {
    let (height, width) = output.dim();
    let depth = weights.len() / height;
    if width == 1 {
        for (sum, row) in output.iter_mut().zip(weights.chunks(depth)) {
            *sum += ArrayView1::from(row).dot(&ArrayView1::from(patches));
        }
    } else if height == 1 {
        for (&weight, line) in weights.iter().zip(patches.chunks(width)) {
            output.row_mut(0).scaled_add(weight, &ArrayView1::from(line));
        }
    } else {
        let matrix = |rows, columns, values| {
            ArrayView2::from_shape((rows, columns), values).expect("the sizes divide")
        };
        let (weights, patches) = (matrix(height, depth, weights), matrix(depth, width, patches));
        general_mat_mul(1.0, &weights, &patches, 1.0, &mut output);
    }
}
