//! The noise that each CKKS operation adds to a slot.
//!
//! Each function gives the variance of a slot's real part at a scale of 1; [`at_scale`] turns
//! that into the variance of the value that the slot holds. The imaginary part gets as much.

use crate::weights::LEAST_LOG_PERIOD;

/// Of a number that is rounded to an integer.
const ROUNDING: f64 = 1.0 / 12.0;
/// Of a coefficient of an error polynomial, whose deviation is 3.2.
const ERROR: f64 = 3.2 * 3.2;
/// Of a coefficient of a uniform ternary secret.
const SECRET: f64 = 2.0 / 3.0;
/// The mean square of what a bootstrap's sine takes from values that are spread over -1 to 1.
const SINE_DISTORTION: f64 = 4.4e-13;
/// Of the error of the polynomial that stands for that sine, as measured.
const SINE_FIT: f64 = 1.5e-13;
/// Of what the roundings inside a bootstrap leave at N = 2^16, as measured.
const BOOTSTRAP_ROUNDINGS: f64 = 2.3e-13;

/// The variance of a value at a scale of `2^log_scale`.
pub fn at_scale(variance: f64, log_scale: u8) -> f64 {
    variance * 0.25f64.powi(log_scale.into())
}

fn degree(log_n: u8) -> f64 {
    f64::from(1u32 << log_n)
}

/// A slot sums all N coefficients, each times a root of unity.
fn in_slot(coefficient_variance: f64, log_n: u8) -> f64 {
    coefficient_variance * degree(log_n) / 2.0
}

/// A rescale or a ModDown, at the scale of its result. Both polynomials are rounded, and the
/// secret multiplies the second. Encryption with a public key leaves the same.
pub fn rounding(log_n: u8) -> f64 {
    in_slot(ROUNDING * (1.0 + SECRET * degree(log_n)), log_n)
}

/// What a key's own errors add to a key switch at `level`, before its ModDown's [`rounding`].
/// Only a digit as large as the special primes counts.
pub fn key_error(log_n: u8, level: u8, special: u8) -> f64 {
    let whole_digits = f64::from((level + 1) / special);
    in_slot(whole_digits * degree(log_n) * ROUNDING * ERROR, log_n)
}

/// A rotation or a relinearisation, with its ModDown.
pub fn key_switch(log_n: u8, level: u8, special: u8) -> f64 {
    key_error(log_n, level, special) + rounding(log_n)
}

/// A plaintext of real slots that repeat every `2^log_period`. A product multiplies it by the
/// square of the value that it meets.
pub fn encoding(log_period: u8) -> f64 {
    ROUNDING * degree(log_period.max(LEAST_LOG_PERIOD) + 1)
}

/// The mean square of the error in a value that a bootstrap returns, apart from its last
/// [`rounding`]. It does not depend on the scale.
pub fn bootstrap(log_n: u8) -> f64 {
    SINE_DISTORTION + bootstrap_random(log_n)
}

/// The part of that which does not depend on the value.
pub fn bootstrap_random(log_n: u8) -> f64 {
    SINE_FIT + BOOTSTRAP_ROUNDINGS * rounding(log_n) / rounding(16)
}
