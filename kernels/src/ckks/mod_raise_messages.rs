//! The messages of the ModRaise keys, with no branch or address that depends on the sparse secret.
//!
//! Write that secret as `s = sum(X^j * s[j](X^32))`. Then `L(X^r s) = sum(L(X^(r + j)) * s[j])`,
//! which is a sum of dense products. It adds up 32 shifted masks, so one prime holds it exactly.

use zeroize::Zeroizing;

use super::sampling::Small;
use crate::bootstrap;
use crate::cpu::{Cpu, Expression, Limb};
use crate::device::{Basis, Coefficients, Device};

const BASIS: Basis = Basis { limbs: 1, special: 0 };

/// What all the messages share, in NTT form.
pub(super) struct ModRaiseMessages {
    /// `L(X^r)`.
    masks: Vec<Limb>,
    /// `s[j]`.
    phases: Vec<Zeroizing<Limb>>,
    /// `X^32`, which `L` passes through when `r + j` wraps round.
    carry: Zeroizing<Limb>,
}

impl ModRaiseMessages {
    pub fn new(cpu: &Cpu, sparse: &[i32]) -> Self {
        let masks = bootstrap::mod_raise_masks(cpu);
        let count = masks.len();
        let degree = (sparse.len() / count).max(Coefficients::MIN_DEGREE);
        let transformed = |coefficients: &mut dyn Iterator<Item = i32>| {
            let mut values = vec![0; degree];
            let places = values.iter_mut().step_by(degree * count / sparse.len());
            places.zip(coefficients).for_each(|(place, value)| *place = value);
            cpu.residues(&Small::new(values).0, BASIS, 0)
        };
        let phase = |j: usize| transformed(&mut sparse[j..].iter().copied().step_by(count));
        let carry = transformed(&mut [0, 1].into_iter());
        Self { masks, phases: (0..count).map(phase).collect(), carry }
    }

    /// The coefficients of `L(X^phase s)`.
    pub fn message(&self, cpu: &Cpu, phase: u8) -> Zeroizing<Vec<i64>> {
        let sum = |products: Vec<(&[u64], &[u64])>| {
            let mut sum = Zeroizing::new(cpu.limb());
            let expression = Expression { products, multiplier: 1, ..Expression::default() };
            cpu.evaluate(&expression, BASIS, 0, &mut sum);
            sum
        };
        let (early, late) = self.masks.split_at(phase.into());
        let (straight, wrapping) = self.phases.split_at(late.len());
        let wrapped = sum(pairs(early, wrapping).collect());
        let whole = sum(pairs(late, straight).chain([(&self.carry[..], &wrapped[..])]).collect());
        let (words, prime) =
            (Zeroizing::new(cpu.inverse(BASIS, 0, &whole)), cpu.params().primes()[0]);
        Zeroizing::new(words.iter().map(|&word| prime.centre(word)).collect())
    }
}

fn pairs<'a>(
    masks: &'a [Limb],
    phases: &'a [Zeroizing<Limb>],
) -> impl Iterator<Item = (&'a [u64], &'a [u64])> {
    masks.iter().zip(phases).map(|(mask, phase)| (&mask[..], &phase[..]))
}
