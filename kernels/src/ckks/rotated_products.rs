//! Products with rotated plaintexts, which need no key.
//!
//! A rotation `r` permutes the words of each limb, so `r(w) * x = r(w * r^-1(x))`. Permuting a
//! few inputs and sums then takes the place of permuting every plaintext.

use std::collections::BTreeSet;
use std::ptr;

use super::{Ciphertext, Evaluator, Plaintext};
use crate::device::{Basis, Device, Divisor, Pair, Product, SwitchTerm};
use crate::math::galois;

type RotatedProduct<'a, D> = (&'a Ciphertext<D>, &'a Plaintext<D>, u32);

impl<D: Device> Evaluator<D> {
    /// One sum of products for each entry of `sums`, none of which is empty. A term is a
    /// ciphertext, a plaintext, and the step by which the plaintext rotates to the left.
    /// Compact plaintexts are transformed at each use, so expand those that recur.
    pub fn rotated_products(
        &self,
        sums: &[Vec<RotatedProduct<D>>],
        level: u8,
        rescale: bool,
    ) -> Vec<Ciphertext<D>> {
        let basis = Basis::at(level.into());
        let steps: BTreeSet<u32> = sums.iter().flatten().map(|term| term.2).collect();
        let mut totals: Vec<Option<Pair<D>>> = sums.iter().map(|_| None).collect();
        for step in steps {
            let galois = galois::rotation(step as usize, self.params().degree());
            for (index, part) in self.unrotated_parts(sums, step, basis) {
                let earlier = totals[index].take();
                totals[index] = Some(match (earlier, step) {
                    (None, 0) => part,
                    (earlier, _) => {
                        let earlier = earlier.iter().map(|sum| SwitchTerm::keyless(sum, 1));
                        let sum = earlier.chain([SwitchTerm::keyless(&part, galois)]).collect();
                        self.device.switch(&[sum], basis, Divisor::One).remove(0)
                    }
                });
            }
        }
        let totals = totals.into_iter().map(|total| total.expect("no sum is empty"));
        self.finish(totals.collect(), level, rescale)
    }

    /// For each sum that has terms with this step, its index and their `sum(w * r^-1(x))`.
    fn unrotated_parts(
        &self,
        sums: &[Vec<RotatedProduct<D>>],
        step: u32,
        basis: Basis,
    ) -> Vec<(usize, Pair<D>)> {
        let mut inputs: Vec<&Pair<D>> = Vec::new();
        let mut parts = Vec::new();
        for (index, sum) in sums.iter().enumerate() {
            let terms = sum.iter().filter(|term| term.2 == step).map(|&(x, plain, _)| {
                let known = inputs.iter().position(|&input| ptr::eq(input, &x.parts));
                inputs.extend(known.is_none().then_some(&x.parts));
                (known.unwrap_or(inputs.len() - 1), &plain.plain)
            });
            let terms: Vec<_> = terms.collect();
            parts.extend((!terms.is_empty()).then_some((index, terms)));
        }
        let turned_back;
        if step != 0 {
            let (slots, degree) = (self.params().slots(), self.params().degree());
            let back = galois::rotation(slots - step as usize, degree);
            let alone: Vec<_> = inputs.iter().map(|x| vec![SwitchTerm::keyless(x, back)]).collect();
            turned_back = self.device.switch(&alone, basis, Divisor::One);
            inputs = turned_back.iter().collect();
        }
        let products = parts.iter().map(|(_, terms)| -> Vec<Product<D>> {
            terms.iter().map(|&(input, plain)| (inputs[input], plain)).collect()
        });
        let products = self.device.products(&products.collect::<Vec<_>>(), basis);
        parts.iter().map(|part| part.0).zip(products).collect()
    }
}
