//! Seeded Gaussian noise, and how much of it each instruction adds.

use std::f64::consts::TAU;
use std::sync::{Mutex, PoisonError};

use hyphen_kernels::SINE_PERIOD;
use hyphen_plans::noise;
use hyphen_plans::program::{Instruction, Op};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

/// One stream of noise. It gives the same values for the same seed and order of calls.
pub(super) struct Gaussian(Mutex<ChaCha8Rng>);

impl Gaussian {
    pub fn new(seed: &[u8]) -> Self {
        Self(Mutex::new(ChaCha8Rng::from_seed(blake3::hash(seed).into())))
    }

    /// Repeats one period of `values` up to `length`, and adds noise of its own to each.
    pub fn add(&self, values: &mut Vec<f64>, length: usize, variance: f64) {
        if variance == 0.0 {
            return;
        }
        let mut generator = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *values = values.repeat((length / values.len()).max(1));
        let deviation = variance.sqrt();
        for value in values {
            let unit: f64 = StandardNormal.sample(&mut *generator);
            *value += deviation * unit;
        }
    }
}

/// What an instruction's key switches and its last division add to each result.
pub(super) fn added_variance(instruction: &Instruction, special: u8) -> f64 {
    let &Instruction { ref op, log_n, level, scale, rescale, .. } = instruction;
    let (key_error, rounding) = (noise::key_error(log_n, level, special), noise::rounding(log_n));
    let switching = match *op {
        Op::Rotate { .. } | Op::Multiply { .. } => Some(key_error),
        Op::RotateSum { .. } if !op.steps().is_empty() => Some(op.steps().len() as f64 * key_error),
        Op::Transform(ref transform) => {
            let giants = transform.giants().filter(|giant| giant.step != 0).count();
            let each = (giants + transform.conjugations()) as f64 / op.results() as f64;
            Some(each * (key_error + rounding))
        }
        // A digit is one limb short of the special primes, which hides the key's error, unless there
        // is only one of them.
        Op::ChangeRing { from, .. } => {
            Some(f64::from(u32::from(special == 1) << from.saturating_sub(log_n)) * key_error)
        }
        Op::Bootstrap { .. } => {
            return noise::bootstrap_random(log_n) + noise::at_scale(rounding, scale);
        }
        Op::RotateSum { .. } | Op::Products { .. } | Op::Combine { .. } | Op::AddPlain { .. } => {
            None
        }
    };
    let divides = f64::from(rescale || switching.is_some());
    noise::at_scale(switching.unwrap_or(0.0), scale)
        + noise::at_scale(divides * rounding, instruction.result_scale())
}

/// What a bootstrap's sine makes of a value: about `2^-18 x^3` less, with a gain that quarters the
/// worst of that within 1.
pub(super) fn after_sine(value: f64) -> f64 {
    let unit = TAU / SINE_PERIOD;
    (value * unit).sin() / unit * (1.0 + 0.75 * unit * unit / 6.0)
}
