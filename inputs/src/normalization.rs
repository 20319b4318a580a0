//! How pixels, scaled to 0..1, become a model's input: `(pixel - mean) / std`.

use crate::error::{InputError, Problem};

/// Each list has one value, or one for each channel.
#[derive(Clone, Debug)]
pub(crate) struct Normalization {
    mean: Vec<f32>,
    std: Vec<f32>,
}

impl Normalization {
    /// `None` if neither is stated. Otherwise the one that is not leaves the pixels as they are.
    pub fn new(
        mean: Option<&[f32]>,
        std: Option<&[f32]>,
        channels: usize,
    ) -> Result<Option<Self>, InputError> {
        let checked = |option, values: &[f32], floor: f32, rule| {
            let count = values.len();
            let cause = if count != 1 && count != channels {
                format!("has {count} values; give one, or one for each channel ({channels})")
            } else if let Some(bad) = values.iter().find(|&&v| !(v.is_finite() && v > floor)) {
                format!("must be {rule}, not {bad}")
            } else {
                return Ok(values.to_vec());
            };
            Err(Problem::Normalization(cause).of(option))
        };
        let both = Self {
            mean: checked("--mean", mean.unwrap_or(&[0.0]), f32::NEG_INFINITY, "finite")?,
            std: checked("--std", std.unwrap_or(&[1.0]), 0.0, "finite and above 0")?,
        };
        Ok(mean.or(std).map(|_| both))
    }

    /// One channel's mean and standard deviation.
    pub fn of_channel(&self, channel: usize) -> [f32; 2] {
        [&self.mean, &self.std].map(|list| list[channel % list.len()])
    }
}
