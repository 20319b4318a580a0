//! The server's operations that switch keys.

use std::sync::atomic::Ordering;

use super::evaluator::linear;
use super::{Ciphertext, Evaluator};
use crate::device::{Device, Divisor, KeyShape, Pair, Quadratic, SwitchTerm};
use crate::math::galois;
use crate::params::KeyKind;

impl<D: Device> Evaluator<D> {
    /// Rotates `x` to the left by each step, with one ModUp for all. Step 0 gives a copy.
    pub fn rotate(&self, x: &Ciphertext<D>, level: u8, steps: &[u32]) -> Vec<Ciphertext<D>> {
        let shape = self.params().network_shape(level);
        let moving = steps.iter().filter(|&&step| step != 0);
        let sums: Vec<_> = moving.map(|&step| vec![self.tallied(x, step, shape)]).collect();
        let mut rotated = self.switch(&sums, shape, Divisor::Special);
        for (index, _) in steps.iter().enumerate().filter(|&(_, &step)| step == 0) {
            rotated.insert(index, self.combine(&[(x, 1)], 0, level, false));
        }
        rotated
    }

    /// Adds up ciphertexts, each rotated to the left by its step, with one ModDown for all.
    /// Terms on the same ciphertext share a ModUp.
    pub fn rotate_sum(
        &self,
        terms: &[(&Ciphertext<D>, u32)],
        level: u8,
        rescale: bool,
    ) -> Ciphertext<D> {
        if terms.iter().all(|&(_, step)| step == 0) {
            let terms: Vec<_> = terms.iter().map(|&(x, _)| (x, 1)).collect();
            return self.combine(&terms, 0, level, rescale);
        }
        let shape = self.params().network_shape(level);
        let sum = terms.iter().map(|&(x, step)| self.tallied(x, step, shape)).collect();
        self.switch(&[sum], shape, Divisor::mod_down(rescale)).remove(0)
    }

    /// `multiplier * x * y`, relinearised. It is faster when `x` and `y` are the same reference.
    pub fn multiply(
        &self,
        x: &Ciphertext<D>,
        y: &Ciphertext<D>,
        level: u8,
        multiplier: i128,
        rescale: bool,
    ) -> Ciphertext<D> {
        self.multiply_sum(&[(x, y)], multiplier, &[], 0, level, rescale)
    }

    /// `multiplier * sum(x * y) + sum(multiplier * addend) + constant`, relinearised once.
    pub fn multiply_sum(
        &self,
        products: &[(&Ciphertext<D>, &Ciphertext<D>)],
        multiplier: i128,
        addends: &[(&Ciphertext<D>, i128)],
        constant: i128,
        level: u8,
        rescale: bool,
    ) -> Ciphertext<D> {
        let shape = self.params().network_shape(level);
        self.multiply_add(products, multiplier, addends, constant, shape, rescale)
    }

    /// The same at `shape.level`, with the key of that shape.
    pub(crate) fn multiply_add(
        &self,
        products: &[(&Ciphertext<D>, &Ciphertext<D>)],
        multiplier: i128,
        addends: &[(&Ciphertext<D>, i128)],
        constant: i128,
        shape: KeyShape,
        rescale: bool,
    ) -> Ciphertext<D> {
        let form = Quadratic {
            products: products.iter().map(|(x, y)| (&x.parts, &y.parts)).collect(),
            multiplier,
            linear: linear(addends, constant),
        };
        let key = self.keys.get(KeyKind::Relinearization, shape);
        let (basis, divisor) = (shape.basis(), Divisor::mod_down(rescale));
        Ciphertext::new(self.device.multiply(&form, key, basis, divisor), basis.after(divisor))
    }

    /// Evaluates sums of terms at `shape.level`.
    pub(crate) fn switch(
        &self,
        sums: &[Vec<SwitchTerm<D>>],
        shape: KeyShape,
        divisor: Divisor,
    ) -> Vec<Ciphertext<D>> {
        let results = self.device.switch(sums, shape.basis(), divisor).into_iter();
        results.map(|parts| Ciphertext::new(parts, shape.basis().after(divisor))).collect()
    }

    /// `base + automorphism(x)`, both over the extended basis. Only `x[1]` needs a ModDown.
    pub(crate) fn add_image(
        &self,
        base: &Pair<D>,
        x: &Pair<D>,
        galois: usize,
        shape: KeyShape,
        divisor: Divisor,
    ) -> Pair<D> {
        let basis = shape.basis();
        let lowered = self.device.divide(&[&x[1]], basis, Divisor::Special).remove(0);
        let keyed = Some((&lowered, self.keys.get(KeyKind::Galois(galois), shape)));
        let terms = vec![
            SwitchTerm { keyed, addends: [Some(&x[0]), None], galois },
            SwitchTerm::keyless(base, 1),
        ];
        self.device.switch(&[terms], basis, divisor).remove(0)
    }

    /// The term that applies a key to `x`: a rotation, a conjugation or a change of secret.
    /// `Galois(1)` is `x` itself, and needs no key.
    pub(crate) fn term<'a>(
        &'a self,
        x: &'a Ciphertext<D>,
        kind: KeyKind,
        shape: KeyShape,
    ) -> SwitchTerm<'a, D> {
        if kind == KeyKind::Galois(1) {
            return SwitchTerm::keyless(&x.parts, 1);
        }
        let [first, second] = &x.parts;
        SwitchTerm {
            keyed: Some((second, self.keys.get(kind, shape))),
            addends: [Some(first), None],
            galois: if let KeyKind::Galois(galois) = kind { galois } else { 1 },
        }
    }

    /// The term that rotates `x` to the left, counted unless the step is 0.
    pub(super) fn tallied<'a>(
        &'a self,
        x: &'a Ciphertext<D>,
        step: u32,
        shape: KeyShape,
    ) -> SwitchTerm<'a, D> {
        self.rotations.fetch_add((step != 0).into(), Ordering::Relaxed);
        let galois = galois::rotation(step as usize, self.params().degree());
        self.term(x, KeyKind::Galois(galois), shape)
    }
}
