//! Functions of one element, in the clear.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI};

use super::Function;

impl Function {
    /// The function's value at `x`, in one channel.
    #[inline]
    pub fn at(&self, channel: usize, x: f64) -> f64 {
        match self {
            Self::Relu => x.max(0.0),
            Self::Leaky(slopes) => {
                x.max(0.0) + f64::from(slopes[channel.min(slopes.len() - 1)]) * x.min(0.0)
            }
            Self::Clip { min, max } => x.max(f64::from(*min)).min(f64::from(*max)),
            Self::Sigmoid => 1.0 / (1.0 + (-x).exp()),
            Self::Tanh => x.tanh(),
            Self::Silu => x / (1.0 + (-x).exp()),
            Self::Gelu => 0.5 * x * (1.0 + libm::erf(x * FRAC_1_SQRT_2)),
            Self::GeluTanh => {
                0.5 * x * (1.0 + (FRAC_2_PI.sqrt() * (x + 0.044715 * x.powi(3))).tanh())
            }
            Self::HardSigmoid { alpha, beta } => {
                (f64::from(*alpha) * x + f64::from(*beta)).clamp(0.0, 1.0)
            }
            Self::HardSwish => x * (x / 6.0 + 0.5).clamp(0.0, 1.0),
        }
    }

    /// The function of every element of a tensor whose channels hold `plane` elements.
    pub fn apply(&self, tensor: &[f32], plane: usize) -> Vec<f32> {
        if *self == Self::Relu {
            return tensor.iter().map(|x| x.max(0.0)).collect();
        }
        let mut output = tensor.to_vec();
        for (channel, values) in output.chunks_mut(plane).enumerate() {
            values.iter_mut().for_each(|x| *x = self.at(channel, f64::from(*x)) as f32);
        }
        output
    }
}

/// A polynomial's value, constant term first.
#[inline]
pub fn horner(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// The sum of `series[k] * T_k(x)` for each `x`, by Clenshaw's recurrence.
pub fn chebyshev(series: &[f64], points: &[f32]) -> Vec<f32> {
    // Enough independent recurrences to hide their latency.
    const LANES: usize = 128;
    let mut series: Vec<f32> = series.iter().map(|&coefficient| coefficient as f32).collect();
    series.resize(series.len() | 1, 0.0);
    let mut output = Vec::with_capacity(points.len());
    for block in points.chunks(LANES) {
        let [mut twice, mut odd, mut even] = [[0.0; LANES]; 3];
        twice.iter_mut().zip(block).for_each(|(twice, x)| *twice = 2.0 * x);
        for pair in series[1..].rchunks_exact(2) {
            for ((twice, odd), even) in twice.iter().zip(&mut odd).zip(&mut even) {
                *even = twice * *odd + (pair[1] - *even);
                *odd = twice * *even + (pair[0] - *odd);
            }
        }
        let lanes = block.iter().zip(odd).zip(even);
        output.extend(lanes.map(|((x, odd), even)| x * odd - even + series[0]));
    }
    output
}
