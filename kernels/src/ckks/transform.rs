//! Baby-step giant-step products with double hoisting.
//!
//! Baby steps share their input's ModUp and skip their ModDown, so plaintexts multiply them over
//! the extended basis. Giant steps stay there too, and one ModDown ends the whole transform.

use std::collections::HashMap;
use std::ptr;
use std::sync::atomic::Ordering;

use num_complex::Complex64;

use super::{Ciphertext, Evaluator, Plaintext};
use crate::Error;
use crate::device::{Basis, Device, Divisor, KeyShape, Linear, Pair};
use crate::math::galois;

/// Inputs to rotate over the extended basis.
pub struct BabySteps<'a, D: Device> {
    evaluator: &'a Evaluator<D>,
    shape: KeyShape,
    babies: Vec<(&'a Ciphertext<D>, u32)>,
    /// What takes the place of each input, by its address, if diagonals are complex.
    twinned: HashMap<usize, Ciphertext<D>>,
    /// The rotations, once a call has left some giants for later.
    rotated: Option<Vec<Pair<D>>>,
}

/// A sum over the extended basis, and the giant step that it has still to take.
pub struct GiantSteps<'a, D: Device> {
    evaluator: &'a Evaluator<D>,
    shape: KeyShape,
    sum: Pair<D>,
    step: u32,
}

impl<D: Device> Evaluator<D> {
    /// Rotates each ciphertext to the left by its step, which may be 0.
    pub fn baby_steps<'a>(
        &'a self,
        babies: &[(&'a Ciphertext<D>, u32)],
        level: u8,
    ) -> BabySteps<'a, D> {
        let (shape, babies) = (self.params().network_shape(level), babies.to_vec());
        BabySteps { evaluator: self, shape, babies, twinned: HashMap::new(), rotated: None }
    }

    /// The same, after each ciphertext `x` has become `x + i * rotate(x, twin)`. One complex
    /// diagonal then does the work of two real ones.
    pub fn complex_baby_steps<'a>(
        &'a self,
        babies: &[(&'a Ciphertext<D>, u32)],
        twin: u32,
        level: u8,
    ) -> BabySteps<'a, D> {
        let mut twinned = HashMap::new();
        for &(x, _) in babies {
            twinned
                .entry(ptr::from_ref(x).addr())
                .or_insert_with(|| self.with_twin(x, twin, level));
        }
        BabySteps { twinned, ..self.baby_steps(babies, level) }
    }

    fn with_twin(&self, x: &Ciphertext<D>, step: u32, level: u8) -> Ciphertext<D> {
        let unit = self.params().encode_complex(&[Complex64::I], 1.0).expect("i is a monomial");
        let twin = self.rotate(x, level, &[step]).remove(0);
        let twin = self.products(&[vec![(&twin, &self.load_plain(unit))]], level, false).remove(0);
        self.combine(&[(x, 1), (&twin, 1)], 0, level, false)
    }

    /// Encodes one period of complex slots, given as two lists of one length, as a compact plaintext.
    pub fn encode_complex(
        &self,
        real: &[f64],
        imaginary: &[f64],
        log_scale: f64,
    ) -> Result<Plaintext<D>, Error> {
        let slots = real.iter().zip(imaginary).map(|(&re, &im)| Complex64::new(re, im));
        let encoded = self.params().encode_complex(&slots.collect::<Vec<_>>(), log_scale.exp2())?;
        Ok(self.load_plain(encoded))
    }

    /// Transforms a compact plaintext once, for any use at `level` and below, baby steps included.
    pub fn expand_extended(&self, plain: &Plaintext<D>, level: u8) -> Plaintext<D> {
        self.expand_over(plain, self.params().network_shape(level).basis())
    }

    fn plain_sum(&self, terms: &[&Pair<D>], basis: Basis) -> Pair<D> {
        let terms = terms.iter().map(|&x| (x, 1)).collect();
        self.device.combine(&Linear { terms, constant: 0 }, basis)
    }
}

impl<'a, D: Device> BabySteps<'a, D> {
    /// For each giant, the sum of its terms with its step. A term is the index of a baby step and
    /// a plaintext. If the first call is the `last`, the baby steps need never reach memory.
    #[expect(
        clippy::type_complexity,
        reason = "lists of terms, as the evaluator's other sums take"
    )]
    pub fn giants(
        &mut self,
        giants: &[(Vec<(u32, &Plaintext<D>)>, u32)],
        last: bool,
    ) -> Vec<GiantSteps<'a, D>> {
        let Self { evaluator, shape, ref babies, ref twinned, ref mut rotated } = *self;
        let (device, basis) = (&evaluator.device, shape.basis());
        let terms = babies.iter().map(|&(x, step)| {
            evaluator.tallied(twinned.get(&ptr::from_ref(x).addr()).unwrap_or(x), step, shape)
        });
        let sums = giants
            .iter()
            .map(|(terms, _)| terms.iter().map(|&(baby, plain)| (baby as usize, &plain.plain)));
        let sums = if last && rotated.is_none() {
            device.switch_products(
                &Vec::from_iter(terms),
                &Vec::from_iter(sums.map(Vec::from_iter)),
                basis,
            )
        } else {
            let rotated = rotated.get_or_insert_with(|| {
                device.switch(&Vec::from_iter(terms.map(|term| vec![term])), basis, Divisor::One)
            });
            let sums = sums.map(|sum| sum.map(|(baby, plain)| (&rotated[baby], plain)).collect());
            device.products(&sums.collect::<Vec<_>>(), basis)
        };
        let steps = giants.iter().map(|&(_, step)| step);
        sums.into_iter()
            .zip(steps)
            .map(|(sum, step)| GiantSteps { evaluator, shape, sum, step })
            .collect()
    }
}

impl<D: Device> GiantSteps<'_, D> {
    /// One step of Horner's rule: takes this sum's giant step, and adds it to `next`.
    pub fn then(self, next: Self) -> Self {
        let Self { evaluator, shape, sum, step } = self;
        let sum = if step == 0 {
            evaluator.plain_sum(&[&next.sum, &sum], shape.basis())
        } else {
            evaluator.rotations.fetch_add(1, Ordering::Relaxed);
            let galois = galois::rotation(step as usize, evaluator.params().degree());
            evaluator.add_image(&next.sum, &sum, galois, shape, Divisor::One)
        };
        Self { sum, ..next }
    }

    /// Takes the last giant step and leaves the extended basis. With `conjugate` it first adds the
    /// conjugate, which doubles the real parts, clears the imaginary ones and counts as a rotation.
    pub fn finish(self, conjugate: bool, rescale: bool) -> Ciphertext<D> {
        let Self { evaluator, shape, step, .. } = self;
        let (basis, divisor) = (shape.basis(), Divisor::mod_down(rescale));
        let zero = || Self { evaluator, shape, sum: evaluator.plain_sum(&[], basis), step: 0 };
        let sum = if step == 0 { self.sum } else { self.then(zero()).sum };
        if !conjugate {
            return evaluator.divide(&sum, basis, divisor);
        }
        evaluator.rotations.fetch_add(1, Ordering::Relaxed);
        let conjugation = galois::conjugation(evaluator.params().degree());
        let real = evaluator.add_image(&sum, &sum, conjugation, shape, divisor);
        Ciphertext::new(real, basis.after(divisor))
    }
}
