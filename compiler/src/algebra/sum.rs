//! The sum of two linear maps of one operand, as a single one.

use hyphen_plans::tensor::Broadcast;
use hyphen_plans::weights::{Convolution, LinearMap};

use super::affine::{Affine, MAX_WEIGHTS, spread};
use super::windows::{gcd, place, union};

impl Affine {
    /// The sum of two convolutions between the same shapes, if one window holds both of theirs
    /// and has no more taps than they have together.
    pub fn plus(&self, other: &Self) -> Option<Self> {
        let (LinearMap::Convolution(a), LinearMap::Convolution(b)) = (&self.map, &other.map) else {
            return None;
        };
        let (from, to) = (self.from, self.to);
        let (rows, columns) = (union(a.rows, b.rows)?, union(a.columns, b.columns)?);
        let groups = gcd(a.groups, b.groups);
        let (width, length) = (from.channels / groups, rows.size * columns.size);
        if (&a.row_gains, &a.column_gains) != (&b.row_gains, &b.column_gains)
            || length > a.kernel_len() + b.kernel_len()
            || to.channels * width * length > MAX_WEIGHTS
        {
            return None;
        }

        let mut weights = vec![0.0; to.channels * width * length];
        for (index, joined) in weights.chunks_mut(length).enumerate() {
            let output = index / width;
            let input = output / (to.channels / groups) * width + index % width;
            for conv in [a, b] {
                let Some(kernel) = conv.kernel(from, to, input, output) else { continue };
                let taps = 0..conv.rows.size * conv.columns.size;
                for (tap, weight) in taps.zip(kernel.iter().cycle()) {
                    let row = place(conv.rows, tap / conv.columns.size, rows);
                    let column = place(conv.columns, tap % conv.columns.size, columns);
                    joined[row * columns.size + column] += weight;
                }
            }
        }
        let conv = Convolution {
            row_gains: a.row_gains.clone(),
            column_gains: a.column_gains.clone(),
            ..Convolution::new(weights, groups, rows, columns)
        };
        let mut values = vec![0.0; to.volume()];
        for bias in self.bias.iter().chain(&other.bias) {
            values.iter_mut().zip(spread(bias, to)).for_each(|(sum, x)| *sum += x);
        }
        let bias = Broadcast { shape: to, values };
        Some(Self::new(LinearMap::Convolution(conv), Some(bias), from, to))
    }
}
