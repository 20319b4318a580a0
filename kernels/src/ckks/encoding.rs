//! From slots to integer coefficients.

use num_complex::Complex64;

use super::fft::Fft;
use crate::device::{Coefficients, Integers};
use crate::{Error, Params};

const LIMIT: f64 = (1u64 << 62) as f64;

impl Params {
    /// Encodes real slots at scale `2^log_scale`, for use at any level.
    ///
    /// `slots` holds all of them, or one period whose length is a power of two. The shorter the
    /// period, given or found, the smaller the plaintext and the faster its products.
    pub fn encode(&self, slots: &[f64], log_scale: f64) -> Result<Coefficients, Error> {
        let (period, n) = self.period(slots)?;
        let packed = Fft::get(n).interpolate(|j| period[j & (period.len() - 1)].into());
        let values = packed.iter().map(|value| value.re).chain([0.0]);
        round(values.collect(), log_scale.exp2() / n as f64, 2 * n, true)
    }

    /// The same for complex slots, at `scale` itself.
    pub(crate) fn encode_complex(
        &self,
        slots: &[Complex64],
        scale: f64,
    ) -> Result<Coefficients, Error> {
        let (period, n) = self.period(slots)?;
        let packed = Fft::get(n).interpolate(|j| period[j & (period.len() - 1)]);
        let values = packed.iter().map(|value| value.re).chain(packed.iter().map(|value| value.im));
        round(values.collect(), scale / n as f64, 2 * n, false)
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

fn round(values: Vec<f64>, scale: f64, degree: usize, real: bool) -> Result<Coefficients, Error> {
    let within = |limit: f64| values.iter().fold(true, |all, x| all & ((x * scale).abs() < limit));
    let rounded = values.iter().map(|x| (x * scale + 0.5f64.copysign(x * scale)) as i64);
    let values = if within(i32::MAX.into()) {
        Integers::Narrow(rounded.map(|x| x as i32).collect())
    } else if within(LIMIT) {
        Integers::Wide(rounded.collect())
    } else {
        return Err(Error::Encode("a value is not finite, or too large for its scale".into()));
    };
    Ok(Coefficients { degree, real, values })
}
