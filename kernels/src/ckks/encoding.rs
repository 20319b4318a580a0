//! From slots to integer coefficients.

use std::cell::RefCell;

use num_complex::Complex64;

use super::fft::Fft;
use crate::device::{Coefficients, Integers};
use crate::{Error, Params};

const LIMIT: f64 = (1u64 << 62) as f64;
/// Adding this rounds anything within 2^51 to an integer, which its low bits then hold.
const ROUNDER: f64 = (3u64 << 51) as f64;

thread_local! {
    /// Fresh buffers of this size would cost more in page faults than the FFT does.
    static SCRATCH: RefCell<(Vec<Complex64>, Vec<f64>)> = RefCell::default();
}

impl Params {
    /// Encodes real slots at scale `2^log_scale`, for use at any level.
    ///
    /// `slots` holds all of them, or one period whose length is a power of two. The shorter the
    /// period, given or found, the smaller the plaintext and the faster its products.
    pub fn encode(&self, slots: &[f64], log_scale: f64) -> Result<Coefficients, Error> {
        let (period, n) = self.period(slots)?;
        SCRATCH.with_borrow_mut(|(scratch, values)| {
            Fft::get(n).interpolate_real(|j| period[j & (period.len() - 1)], scratch, values);
            round(values, log_scale.exp2() / n as f64, 2 * n, true)
        })
    }

    /// The same for complex slots, at `scale` itself.
    pub(crate) fn encode_complex(
        &self,
        slots: &[Complex64],
        scale: f64,
    ) -> Result<Coefficients, Error> {
        let (period, n) = self.period(slots)?;
        SCRATCH.with_borrow_mut(|(packed, values)| {
            Fft::get(n).interpolate(|j| period[j & (period.len() - 1)], packed);
            values.clear();
            values.extend(packed.iter().map(|value| value.re));
            values.extend(packed.iter().map(|value| value.im));
            round(values, scale / n as f64, 2 * n, false)
        })
    }

    /// The shortest period, and the number of slots at which to encode it.
    fn period<'a, T: PartialEq>(&self, mut slots: &'a [T]) -> Result<(&'a [T], usize), Error> {
        if !slots.len().is_power_of_two() || slots.len() > self.slots() {
            let (given, most) = (slots.len(), self.slots());
            return Err(Error::Encode(format!("{given} values are not a period of {most} slots")));
        }
        while slots.len() > 1 && slots[..slots.len() / 2] == slots[slots.len() / 2..] {
            slots = &slots[..slots.len() / 2];
        }
        Ok((slots, slots.len().max(Coefficients::MIN_DEGREE / 2)))
    }
}

fn round(values: &[f64], scale: f64, degree: usize, real: bool) -> Result<Coefficients, Error> {
    // Magnitudes order as their bits do, with infinity and NaN above all.
    let bits = values.iter().map(|x| x.abs().to_bits()).max().unwrap_or(0);
    let largest = f64::from_bits(bits) * scale.abs();
    let near =
        values.iter().map(|x| (x * scale + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()));
    let values = if largest < i32::MAX.into() {
        Integers::Narrow(near.map(|x| x as i32).collect())
    } else if largest < ROUNDER / 3.0 {
        Integers::Wide(near.map(|x| x as i64).collect())
    } else if largest < LIMIT {
        Integers::Wide(values.iter().map(|x| (x * scale).round() as i64).collect())
    } else {
        return Err(Error::Encode("a value is not finite, or too large for its scale".into()));
    };
    Ok(Coefficients { degree, real, values })
}
