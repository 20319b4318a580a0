//! The matrix product that convolutions and stencils come down to.

use hyphen_plans::tensor::Shape;
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView1, ArrayView2, ArrayViewMut2};

/// Patches are made this many values at a time, which keeps them in the cache.
const TILE: usize = 1 << 17;
/// But a tile has at least this many outputs, or the matrix product would be too thin to be fast.
const MIN_TILE_OUTPUTS: usize = 256;

/// Weights are searched this many at a time for those that are not zero.
const BLOCK: usize = 64;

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
    } else if height == 1 || is_selection(weights, depth) {
        for (mut sums, row) in output.rows_mut().into_iter().zip(weights.chunks(depth)) {
            let blocks = row.chunks(BLOCK).zip(patches.chunks(BLOCK * width));
            for (block, lines) in blocks.filter(|(block, _)| count_nonzero(block) > 0) {
                for (&weight, line) in block.iter().zip(lines.chunks(width)).filter(|x| *x.0 != 0.0)
                {
                    sums.scaled_add(weight, &ArrayView1::from(line));
                }
            }
        }
    } else {
        let matrix = |rows, columns, values| {
            ArrayView2::from_shape((rows, columns), values).expect("the sizes divide")
        };
        let (weights, patches) = (matrix(height, depth, weights), matrix(depth, width, patches));
        general_mat_mul(1.0, &weights, &patches, 1.0, &mut output);
    }
}

/// Whether a matrix seems only to pick channels, as a Concat's does, by a few of its rows.
fn is_selection(weights: &[f32], depth: usize) -> bool {
    const ROWS: usize = 16;
    let mut rows = weights.chunks(depth).step_by((weights.len() / depth).div_ceil(ROWS));
    depth >= ROWS && rows.all(|row| count_nonzero(row) <= 1)
}

fn count_nonzero(weights: &[f32]) -> u32 {
    weights.iter().map(|&weight| u32::from(weight != 0.0)).sum()
}
