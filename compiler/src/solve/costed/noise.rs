//! The noise that each way to compute a tensor adds to its elements.

use std::ops::{Add, Mul};

use hyphen_plans::noise::{at_scale, encoding, rounding};
use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::LinearMap;

use crate::packing::{Hoisting, Method, Tally};
use crate::schedule::{Action, Phase, Scale};

/// Rounding and key switching put as much noise in the imaginary parts as in the real ones, and a
/// transform that uses the imaginary parts takes it in. Their tails are also heavier than a
/// Gaussian's, as the secret multiplies them.
const BOTH_PARTS: f64 = 2.0;

/// A variance. Part of it depends on the keys, which are chosen later.
#[derive(Clone, Copy, Debug, Default)]
pub struct Noise {
    fixed: f64,
    per_key_error: f64,
}

/// The mean squares of what a linear layer works on.
#[derive(Clone, Copy, Debug)]
pub struct Magnitudes {
    pub input: f64,
    pub output: f64,
    /// Of the norm of one output's weights.
    pub row: f64,
}

impl Noise {
    pub fn fixed(variance: f64) -> Self {
        Self { fixed: variance, per_key_error: 0.0 }
    }

    /// A rescale or a ModDown that ends at this scale.
    pub fn rounding(log_n: u8, scale: Scale) -> Self {
        Self::fixed(at_scale(BOTH_PARTS * rounding(log_n), scale.0))
    }

    fn key_error(scale: Scale) -> Self {
        Self { fixed: 0.0, per_key_error: at_scale(BOTH_PARTS, scale.0) }
    }

    pub fn key_switch(log_n: u8, scale: Scale) -> Self {
        Self::key_error(scale) + Self::rounding(log_n, scale)
    }

    pub fn variance(self, key_error: f64) -> f64 {
        self.fixed + self.per_key_error * key_error
    }

    /// `weights` stands for the method's own transform of that name.
    pub fn of_linear(method: &Method, weights: Tally, phases: &[Phase], sizes: Magnitudes) -> Self {
        let log_n = method.output.log_n();
        // Noise that lies in every slot doubles at each fold. The rest travels with the values.
        let (mut everywhere, mut with_values) = (Self::default(), Self::default());
        for phase in phases {
            let products = match (phase.action, &method.mask) {
                (Action::Upscale, _) => None,
                (Action::Sum(_) | Action::Copy(_), _) => {
                    everywhere = everywhere * 2.0 + Self::key_switch(log_n, phase.scale);
                    None
                }
                (Action::Mask, Some(mask)) => Some((mask, Tally::of(mask), sizes.output, 1.0)),
                (Action::Weights | Action::Mask, _) => {
                    Some((&method.weights, weights, sizes.input, sizes.row))
                }
            };
            if let Some((transform, tally, met, row)) = products {
                with_values = with_values + everywhere + baby_steps(tally, phase, log_n) * row;
                let targets = transform.to.ciphertexts().len() as f64;
                // A complex plaintext is rounded in both parts, and meets two values.
                let parts = if tally.hoisting.imaginary().is_some() { 4.0 } else { 1.0 };
                let rounded =
                    at_scale(encoding(transform.log_plaintext_period()), phase.plaintext_scale().0);
                let giants = Self::key_switch(log_n, phase.scale) * tally.giants as f64;
                let encoded = Self::fixed(tally.products as f64 * parts * rounded * met);
                everywhere = (encoded + giants) * targets.recip();
            }
            if phase.rescale {
                everywhere = everywhere + Self::rounding(log_n, phase.result_scale());
            }
        }
        everywhere + with_values
    }
}

/// What they add to the values that the plaintexts meet.
fn baby_steps(tally: Tally, phase: &Phase, log_n: u8) -> Noise {
    let switch = Noise::key_switch(log_n, phase.input_scale);
    match tally.hoisting {
        Hoisting::Double { imaginary: Some(_) } => switch + Noise::key_error(phase.input_scale),
        _ if tally.babies == 0 => Noise::default(),
        Hoisting::Double { .. } => Noise::key_error(phase.input_scale),
        Hoisting::Single => switch,
    }
}

/// The mean, over a map's outputs, of the sum of their weights' squares.
pub fn row_norm_square(map: &LinearMap, to: Shape) -> f64 {
    let square = |weight: f32| f64::from(weight).powi(2);
    match map {
        LinearMap::Identity => 1.0,
        LinearMap::Stencil(map) => map.norms(2).sum::<f64>() / to.channels as f64,
        LinearMap::Sparse(sparse) => {
            sparse.entries.iter().map(|entry| square(entry.1)).sum::<f64>() / to.volume() as f64
        }
        LinearMap::Convolution(map) => {
            let repeats = map.rows.size * map.columns.size / map.kernel_len();
            let gain = |gains: &[f32]| gains.iter().copied().map(square).reduce(f64::max);
            let gains =
                gain(&map.row_gains).unwrap_or(1.0) * gain(&map.column_gains).unwrap_or(1.0);
            let sum: f64 = map.weights.iter().copied().map(square).sum();
            sum * gains * repeats as f64 / to.channels as f64
        }
    }
}

impl Add for Noise {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            fixed: self.fixed + other.fixed,
            per_key_error: self.per_key_error + other.per_key_error,
        }
    }
}

impl Mul<f64> for Noise {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { fixed: self.fixed * factor, per_key_error: self.per_key_error * factor }
    }
}
