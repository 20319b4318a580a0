//! Bounds on what a linear map can make.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::LinearMap;

/// For each output channel, the most that a map can make of inputs bounded channel by channel.
pub fn reach(map: &LinearMap, from: Shape, to: Shape, bounds: &[f64]) -> Vec<f64> {
    let channel = |output: usize| match map {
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
