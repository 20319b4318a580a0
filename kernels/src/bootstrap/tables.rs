//! The matrices, masks and coefficients that every bootstrap uses.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::factor::Diagonals;
use super::mod_raise::{self, Masks};
use super::shape::{BOOTSTRAP_INPUT_LEVEL, PHASES, Upper, to_coefficients, to_slots};
use super::sine::{self, Sine};
use crate::device::Device;
use crate::{BootstrapSpec, PRIME_BITS, WORKING_SCALE};

/// What an evaluator works out once for all its bootstraps. Clones share it.
pub(crate) struct Cache<D: Device>(pub(super) Arc<OnceLock<Tables<D>>>);

impl<D: Device> Default for Cache<D> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<D: Device> Clone for Cache<D> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

pub(super) struct Tables<D: Device> {
    pub primes: Vec<f64>,
    pub to_coefficients: [Diagonals<D>; 4],
    pub to_slots: [Diagonals<D>; 3],
    pub masks: Masks<D>,
    pub sine: Sine,
    /// `i` in every slot, at scale 1.
    pub imaginary_unit: D::Plain,
}

impl<D: Device> Tables<D> {
    pub fn new(device: &D, bootstrap: BootstrapSpec) -> Self {
        let params = device.params();
        let log_n = params.spec().log_n;
        let primes: Vec<f64> = params.primes().iter().map(|prime| prime.value() as f64).collect();
        let bottom: f64 = primes[..=BOOTSTRAP_INPUT_LEVEL.into()].iter().product();
        let down_scale = bottom / sine::SINE_PERIOD / 2f64.powi(WORKING_SCALE.into());
        let up = to_slots(log_n, Upper::highest(bootstrap));
        // Adding the conjugate doubles the real part.
        let gain = primes[0] * mod_raise::GAIN * 2.0 * (params.slots() / PHASES) as f64;
        let up_scale = sine::INPUT_SCALE * 2f64.powi(3 * i32::from(PRIME_BITS)) / gain;
        let unit = params.encode_complex(&[Complex64::I], 1.0).expect("i is a monomial");
        Self {
            primes,
            to_coefficients: Diagonals::encode(device, to_coefficients(log_n), down_scale),
            to_slots: Diagonals::encode(device, up, up_scale),
            masks: Masks::new(device),
            sine: Sine::fit(),
            imaginary_unit: device.expand(&device.load_plain(unit), params.basis()),
        }
    }
}
