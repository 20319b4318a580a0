//! Bounds on what a linear map can make.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::LinearMap;

/// For each output channel, the most that a map can make of inputs bounded channel by channel.
pub fn reach(map: &LinearMap, from: Shape, to: Shape, bounds: &[f64]) -> Vec<f64> {
    let norms: Vec<f64> = match map {
        LinearMap::Stencil(stencil) => stencil.norms(1).collect(),
        _ => Vec::new(),
    };
    let channel = |output: usize| match map {
        LinearMap::Stencil(stencil) => {
            let width = from.channels / stencil.groups;
            let bounds = &bounds[output / (to.channels / stencil.groups) * width..];
            norms[output * width..][..width].iter().zip(bounds).map(|(x, bound)| x * bound).sum()
        }
        LinearMap::Identity => bounds[output],
        LinearMap::Convolution(conv) => {
            let (width, length) = (from.channels / conv.groups, conv.kernel_len());
            let bounds = &bounds[output / (to.channels / conv.groups) * width..];
            let kernels = conv.weights[output * width * length..][..width * length].chunks(length);
            let norm = |kernel: &[f32]| f64::from(kernel.iter().map(|x| x.abs()).sum::<f32>());
            let gain =
                |gains: &[f32]| gains.iter().map(|x| x.abs()).reduce(f32::max).unwrap_or(1.0);
            let repeats = conv.rows.size * conv.columns.size / length;
            kernels.zip(bounds).map(|(kernel, bound)| norm(kernel) * bound).sum::<f64>()
                * f64::from(gain(&conv.row_gains) * gain(&conv.column_gains))
                * repeats as f64
        }
        LinearMap::Sparse(sparse) => {
            let term =
                |&(at, x): &(u32, f32)| f64::from(x.abs()) * bounds[at as usize / from.plane()];
            let rows = output * to.plane()..(output + 1) * to.plane();
            rows.map(|row| sparse.row(row).iter().map(term).sum()).fold(0.0, f64::max)
        }
    };
    (0..to.channels).map(channel).collect()
}

/// Gives `visit` an output channel, an input channel, and the sum of the squared weights with
/// which one element of the first reads the second. A pair may come in several parts.
pub fn couplings(
    map: &LinearMap,
    from: Shape,
    to: Shape,
    mut visit: impl FnMut(usize, usize, f64),
) {
    let square = |&x: &f32| f64::from(x).powi(2);
    match map {
        LinearMap::Identity => (0..to.channels).for_each(|channel| visit(channel, channel, 1.0)),
        LinearMap::Convolution(conv) => {
            let (width, length) = (from.channels / conv.groups, conv.kernel_len());
            let gain = |gains: &[f32]| gains.iter().map(square).reduce(f64::max).unwrap_or(1.0);
            let repeats = (conv.rows.size * conv.columns.size / length) as f64;
            let factor = repeats * gain(&conv.row_gains) * gain(&conv.column_gains);
            for (output, row) in conv.weights.chunks(width * length).enumerate() {
                let first = output / (to.channels / conv.groups) * width;
                for (kernel, input) in row.chunks(length).zip(first..) {
                    visit(output, input, factor * kernel.iter().map(square).sum::<f64>());
                }
            }
        }
        LinearMap::Stencil(stencil) => {
            let (width, height) = (from.channels / stencil.groups, to.channels / stencil.groups);
            for (kernel, squares) in stencil.norms(2).enumerate() {
                let output = kernel / width;
                visit(output, output / height * width + kernel % width, squares);
            }
        }
        LinearMap::Sparse(sparse) => {
            for row in 0..to.volume() {
                for (at, weight) in sparse.row(row) {
                    let squares = square(weight) / to.plane() as f64;
                    visit(row / to.plane(), *at as usize / from.plane(), squares);
                }
            }
        }
    }
}
