//! The scale and offset of one channel of the input or of a result.

use serde::{Deserialize, Serialize};

/// The model's value is `scale * x + offset`, where the encrypted network has `x`.
///
/// A tensor has one for each channel, or none if all are [`PLAIN`](Self::PLAIN).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Feature {
    /// A power of two.
    pub scale: f64,
    /// The middle of the channel's calibrated range, coarsely rounded, or zero.
    pub offset: f64,
}

impl Feature {
    /// Changes nothing.
    pub const PLAIN: Self = Self { scale: 1.0, offset: 0.0 };

    /// The feature of one channel of a tensor.
    pub fn of(features: &[Self], channel: usize) -> Self {
        features.get(channel).copied().unwrap_or(Self::PLAIN)
    }

    /// What the encrypted network has for this value of the model's.
    pub fn normalised(self, value: f32) -> f64 {
        (f64::from(value) - self.offset) / self.scale
    }

    /// Takes a flat tensor from the model's values to the encrypted network's.
    pub fn normalise(features: &[Self], tensor: &mut [f32]) {
        Self::map(features, tensor, Self::normalised);
    }

    /// Takes it back.
    pub fn restore(features: &[Self], tensor: &mut [f32]) {
        Self::map(features, tensor, |feature, x| feature.scale * f64::from(x) + feature.offset);
    }

    fn map(features: &[Self], tensor: &mut [f32], change: impl Fn(Self, f32) -> f64) {
        let plane = tensor.len() / features.len().max(1);
        for (values, &feature) in tensor.chunks_mut(plane).zip(features) {
            values.iter_mut().for_each(|x| *x = change(feature, *x) as f32);
        }
    }
}
