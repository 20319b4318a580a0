//! The processor's side of the device interface.

use std::ops::Range;

use super::Cpu;
use super::elementwise::Form;
use super::plaintext::CpuPlain;
use super::poly::{CpuKey, CpuPoly};
use super::simd::Uniform;
use super::tasks::{each, for_each};
use crate::device::{
    Basis, Coefficients, Device, Divisor, Linear, Pair, Product, Quadratic, StoredKey, SwitchTerm,
};
use crate::{Error, Params};

fn pairs(polys: Vec<CpuPoly>) -> Vec<Pair<Cpu>> {
    let mut polys = polys.into_iter();
    std::iter::from_fn(|| Some([polys.next()?, polys.next()?])).collect()
}

impl Device for Cpu {
    type Poly = CpuPoly;
    type Plain = CpuPlain;
    type Key = CpuKey;

    fn name(&self) -> &'static str {
        self.kernels.name()
    }

    fn params(&self) -> &Params {
        &self.shared.params
    }

    fn sync(&self) -> Result<(), Error> {
        Ok(())
    }

    fn reserve(&self, bytes: u64) {
        let all = self.params().basis();
        for_each(0..all.len(), |_, row| _ = self.table(all, row));
        each((bytes / self.params().limb_bytes()) as usize, |_| self.zero());
    }

    fn upload(&self, words: &[u64], basis: Basis) -> CpuPoly {
        let limbs = each(basis.len(), |row| {
            let mut limb = self.limb();
            limb.copy_from_slice(&words[row * self.degree()..][..self.degree()]);
            limb
        });
        CpuPoly { basis, limbs }
    }

    fn download(&self, x: &CpuPoly, basis: Basis) -> Result<Vec<u64>, Error> {
        Ok((0..basis.len()).map(|row| x.limb(basis, row)).collect::<Vec<_>>().concat())
    }

    fn load_key(&self, stored: StoredKey) -> CpuKey {
        CpuKey { uniform: Uniform::new(&stored.seed), stored }
    }

    fn load_plain(&self, coefficients: Coefficients) -> CpuPlain {
        CpuPlain::compact(self, coefficients)
    }

    fn expand(&self, plain: &CpuPlain, basis: Basis) -> CpuPlain {
        plain.expand(self, basis)
    }

    fn add_plain(&self, x: &CpuPoly, plain: &CpuPlain, basis: Basis) -> CpuPoly {
        CpuPoly { basis, limbs: each(basis.len(), |row| plain.add_to(self, x, basis, row)) }
    }

    fn combine(&self, form: &Linear<Self>, basis: Basis) -> Pair<Self> {
        pairs(self.evaluate_parts(&Form::linear(form), 0..2, basis)).remove(0)
    }

    fn products(&self, sums: &[Vec<Product<Self>>], basis: Basis) -> Vec<Pair<Self>> {
        pairs(self.plain_products(sums, basis))
    }

    fn tensor(&self, form: &Quadratic<Self>, limbs: usize) -> [CpuPoly; 3] {
        let mut parts = self.evaluate_parts(&Form::quadratic(form), 0..3, Basis::at(limbs - 1));
        std::array::from_fn(|_| parts.remove(0))
    }

    fn switch(
        &self,
        sums: &[Vec<SwitchTerm<Self>>],
        basis: Basis,
        divisor: Divisor,
    ) -> Vec<Pair<Self>> {
        pairs(self.switch_onto(None, sums, basis, divisor))
    }

    fn divide(&self, polys: &[&CpuPoly], basis: Basis, divisor: Divisor) -> Vec<CpuPoly> {
        let limbs = |_: &(), band: Range<usize>, index: usize| {
            vec![band.map(|row| polys[index].limb(basis, row)).collect()]
        };
        self.divide_bands(basis, divisor, polys.len(), |_| (), limbs)
    }

    fn raise(&self, x: &CpuPoly, from: usize, to: usize) -> CpuPoly {
        self.mod_raise(x, from, to)
    }

    fn split(&self, x: &CpuPoly, phases: usize, shift: u32) -> Vec<CpuPlain> {
        self.split_phases(x, phases, shift)
    }

    fn key_products(&self, terms: &[(&CpuPlain, &CpuKey)], limbs: usize) -> Pair<Self> {
        let basis = Basis::at(limbs - 1);
        let rows = each(limbs, |row| self.key_products_row(terms, basis, row));
        pairs(CpuPoly::from_rows(basis, rows)).remove(0)
    }

    fn switch_products(
        &self,
        terms: &[SwitchTerm<Self>],
        sums: &[Vec<(usize, &CpuPlain)>],
        basis: Basis,
    ) -> Vec<Pair<Self>> {
        pairs(self.baby_step_products(terms, sums, basis))
    }

    /// Only the part that is switched goes to memory. The others start off the key's sums.
    fn multiply(
        &self,
        form: &Quadratic<Self>,
        key: &CpuKey,
        basis: Basis,
        divisor: Divisor,
    ) -> Pair<Self> {
        let form = Form::quadratic(form);
        let square = self.evaluate_parts(&form, 2..3, Basis::at(basis.limbs - 1));
        let term = SwitchTerm { keyed: Some((&square[0], key)), addends: [None; 2], galois: 1 };
        pairs(self.switch_onto(Some(&form), &[vec![term]], basis, divisor)).remove(0)
    }
}
