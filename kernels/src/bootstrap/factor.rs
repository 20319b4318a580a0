//! One factor of the DFT on a ciphertext, by baby and giant steps with double hoisting.

use rayon::prelude::*;

use super::dft;
use super::shape::Factor;
use crate::device::{Device, Divisor};
use crate::math::galois;
use crate::params::KeyKind;
use crate::{Ciphertext, Evaluator};

/// The diagonals of one factor, in NTT form over its extended basis.
pub(super) struct Diagonals<D: Device>(Vec<D::Plain>);

impl<D: Device> Diagonals<D> {
    /// Encodes factors whose scales multiply to `scale`, so that all round equally finely.
    pub fn encode<const N: usize>(device: &D, factors: [Factor; N], scale: f64) -> [Self; N] {
        let rounding: f64 = factors.iter().map(Factor::rounding).product();
        let precision = (scale / rounding).powf(1.0 / N as f64);
        factors.map(|factor| {
            let encode = |diagonal: Vec<_>| {
                let encoded =
                    device.params().encode_complex(&diagonal, precision * factor.rounding());
                let compact = device.load_plain(encoded.expect("a diagonal's scale is below 2^62"));
                device.expand(&compact, factor.shape.basis())
            };
            Self(dft::diagonals(&factor).into_par_iter().map(encode).collect())
        })
    }
}

impl<D: Device> Evaluator<D> {
    /// Applies one factor, and divides the result over the extended basis by `divisor`.
    pub(super) fn apply_factor(
        &self,
        x: &Ciphertext<D>,
        factor: &Factor,
        diagonals: &Diagonals<D>,
        divisor: Divisor,
    ) -> Ciphertext<D> {
        let (shape, basis) = (factor.shape, factor.shape.basis());
        let rotation = |step| galois::rotation(step, self.params().degree());
        let baby = |index| self.term(x, KeyKind::Galois(rotation(factor.step(index))), shape);
        let babies: Vec<_> = (0..factor.babies()).map(baby).collect();
        let groups = diagonals.0.chunks(factor.babies());
        let groups: Vec<_> = groups.map(|group| group.iter().enumerate().collect()).collect();
        let mut groups = self.device.switch_products(&babies, &groups, basis);

        let mut sum = groups.pop().expect("a factor has a diagonal");
        let Some(giant) = factor.giant_step().map(rotation) else {
            return match divisor {
                Divisor::One => Ciphertext::new(sum, basis),
                _ => self.divide(&sum, basis, divisor),
            };
        };
        while let Some(group) = groups.pop() {
            let divisor = if groups.is_empty() { divisor } else { Divisor::One };
            sum = self.add_image(&group, &sum, giant, shape, divisor);
        }
        Ciphertext::new(sum, basis.after(divisor))
    }
}
