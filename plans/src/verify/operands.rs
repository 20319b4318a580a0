//! What the verifier knows of each ciphertext and plaintext, and the checks on reading one.

use super::Problem;
use crate::program::Value;
use crate::weights::{PlaintextId, Weights};

/// Where a ciphertext is, or where an instruction reads one.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub log_n: u8,
    pub level: u8,
    pub scale: u8,
}

/// The operands that exist so far.
pub(super) struct Operands<'a> {
    pub weights: &'a Weights,
    pub values: Vec<Place>,
}

impl Operands<'_> {
    /// The scale of a ciphertext, which must be in the ring of `at` and reach its level.
    pub fn scale(&self, Value(index): Value, at: Place) -> Result<i32, Problem> {
        let Some(&Place { log_n, level, scale }) = self.values.get(index as usize) else {
            return Err(format!("ciphertext {index} does not exist yet"));
        };
        ensure!(log_n == at.log_n, "ciphertext {index} is at N = 2^{log_n}, not 2^{}", at.log_n);
        ensure!(
            level >= at.level,
            "ciphertext {index} is at level {level}, below level {}",
            at.level
        );
        Ok(scale.into())
    }

    /// It must have the scale of `at` too.
    pub fn read(&self, value: Value, at: Place) -> Result<(), Problem> {
        let (own, Value(index), scale) = (self.scale(value, at)?, value, at.scale);
        ensure!(own == i32::from(scale), "ciphertext {index} is at scale 2^{own}, not 2^{scale}");
        Ok(())
    }

    /// The scale of a plaintext, which must be in the ring of `at`.
    pub fn plain_scale(&self, id: PlaintextId, at: Place) -> Result<i32, Problem> {
        let PlaintextId(index) = id;
        let Some(found) = self.weights.plaintexts.get(index as usize) else {
            return Err(format!("there is no plaintext {index}"));
        };
        let log_n = self.weights.log_n(id);
        ensure!(log_n == at.log_n, "plaintext {index} is at N = 2^{log_n}, not 2^{}", at.log_n);
        Ok(found.scale.into())
    }

    /// The two scales of a product must add up to that of `at`.
    pub fn product(&self, value: Value, plaintext: PlaintextId, at: Place) -> Result<(), Problem> {
        let (left, right) = (self.scale(value, at)?, self.plain_scale(plaintext, at)?);
        ensure!(
            left + right == i32::from(at.scale),
            "ciphertext {} at 2^{left} times plaintext {} at 2^{right} is not at 2^{}",
            value.0,
            plaintext.0,
            at.scale
        );
        Ok(())
    }
}
