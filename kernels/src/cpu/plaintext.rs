//! Plaintexts, compact or expanded.

use super::poly::CpuPoly;
use super::simd::PlainLimb;
use super::tasks::each;
use super::{Cpu, Limb};
use crate::device::{Basis, Coefficients, Integers};

/// A plaintext in main memory.
pub struct CpuPlain {
    pub(super) log_repeat: u32,
    /// Whether the second half of each limb mirrors the first.
    pub(super) real: bool,
    form: Form,
}

enum Form {
    Compact(Coefficients),
    /// The distinct values of each limb, ready.
    Expanded(CpuPoly),
}

impl CpuPlain {
    pub(super) fn compact(cpu: &Cpu, coefficients: Coefficients) -> Self {
        let (log_repeat, real) = (cpu.log_repeat(&coefficients), coefficients.real);
        Self { log_repeat, real, form: Form::Compact(coefficients) }
    }

    pub(super) fn is_compact(&self) -> bool {
        matches!(self.form, Form::Compact(_))
    }

    pub(super) fn expand(&self, cpu: &Cpu, basis: Basis) -> Self {
        let limbs = each(basis.len(), |row| {
            let transformed = self.transform(cpu, basis, row);
            transformed.unwrap_or_else(|| cpu.copy(self.limb(&None, basis, row).values))
        });
        Self { form: Form::Expanded(CpuPoly { basis, limbs }), ..*self }
    }

    pub(super) fn add_to(&self, cpu: &Cpu, x: &CpuPoly, basis: Basis, row: usize) -> Limb {
        let (transformed, mut out) = (self.transform(cpu, basis, row), cpu.limb());
        let limb = self.limb(&transformed, basis, row);
        cpu.kernels.spread(cpu.prime(basis, row), limb, Some(x.limb(basis, row)), &mut out);
        out
    }

    /// The limb of a compact plaintext. An expanded one has its own.
    pub(super) fn transform(&self, cpu: &Cpu, basis: Basis, row: usize) -> Option<Limb> {
        match &self.form {
            Form::Compact(coefficients) => Some(cpu.transform(coefficients, basis, row)),
            Form::Expanded(_) => None,
        }
    }

    pub(super) fn limb<'a>(
        &'a self,
        transformed: &'a Option<Limb>,
        basis: Basis,
        row: usize,
    ) -> PlainLimb<'a> {
        let values = match &self.form {
            Form::Expanded(values) => values.limb(basis, row),
            Form::Compact(_) => transformed.as_deref().expect("it has just been transformed"),
        };
        PlainLimb { values, log_repeat: self.log_repeat }
    }
}

impl Cpu {
    pub(super) fn split_phases(&self, x: &CpuPoly, phases: usize, shift: u32) -> Vec<CpuPlain> {
        let (basis, n) = (Basis::at(0), self.degree());
        let (words, prime) = (self.inverse(basis, 0, x.limb(basis, 0)), self.prime(basis, 0));
        let degree = (n / phases).max(Coefficients::MIN_DEGREE);
        each(phases, |phase| {
            let mut values = vec![0; degree];
            let slots = values.iter_mut().step_by(degree * phases / n);
            for (value, &word) in slots.zip(words[phase..].iter().step_by(phases)) {
                *value = (prime.centre(word) + (1 << shift >> 1)) >> shift;
            }
            CpuPlain::compact(
                self,
                Coefficients { degree, real: false, values: Integers::Wide(values) },
            )
        })
    }
}
