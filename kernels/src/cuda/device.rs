//! The GPU's side of the device interface.

use super::poly::gap;
use super::queue::Buffer;
use super::{Cuda, CudaKey, CudaPlain, CudaPoly};
use crate::device::{
    Basis, Coefficients, Device, Divisor, Linear, Pair, Product, Quadratic, StoredKey, SwitchTerm,
};
use crate::{Error, Params};

impl Device for Cuda {
    type Poly = CudaPoly;
    type Plain = CudaPlain;
    type Key = CudaKey;

    fn name(&self) -> &'static str {
        "cuda"
    }

    fn params(&self) -> &Params {
        &self.shared.params
    }

    fn sync(&self) -> Result<(), Error> {
        Ok(self.stream.sync()?)
    }

    fn upload(&self, words: &[u64], basis: Basis) -> CudaPoly {
        let bytes = bytemuck::cast_slice(&words[..basis.len() * self.degree()]);
        CudaPoly { basis, words: Buffer::upload(&self.stream, bytes) }
    }

    fn download(&self, x: &CudaPoly, basis: Basis) -> Result<Vec<u64>, Error> {
        let first_special = basis.limbs + gap(x.basis, basis) as usize;
        let mut words = vec![0; basis.len() * self.degree()];
        let (chain, special) = words.split_at_mut(basis.limbs * self.degree());
        x.words.download(0, chain)?;
        if !special.is_empty() {
            x.words.download(first_special * self.degree(), special)?;
        }
        Ok(words)
    }

    fn load_key(&self, key: StoredKey) -> CudaKey {
        CudaKey::load(self, &key)
    }

    fn load_plain(&self, coefficients: Coefficients) -> CudaPlain {
        CudaPlain::load(self, &coefficients)
    }

    fn expand(&self, plain: &CudaPlain, basis: Basis) -> CudaPlain {
        plain.expand(self, basis)
    }

    fn add_plain(&self, x: &CudaPoly, plain: &CudaPlain, basis: Basis) -> CudaPoly {
        self.plain_sum(x, plain, basis)
    }

    fn combine(&self, form: &Linear<Self>, basis: Basis) -> Pair<Self> {
        self.evaluate(&[], 0, form, basis)
    }

    fn products(&self, sums: &[Vec<Product<Self>>], basis: Basis) -> Vec<Pair<Self>> {
        self.plain_products(sums, basis)
    }

    fn tensor(&self, form: &Quadratic<Self>, limbs: usize) -> [CudaPoly; 3] {
        self.evaluate(&form.products, form.multiplier, &form.linear, Basis::at(limbs - 1))
    }

    fn switch(
        &self,
        sums: &[Vec<SwitchTerm<Self>>],
        basis: Basis,
        divisor: Divisor,
    ) -> Vec<Pair<Self>> {
        let sums = self.switch_sums(sums, basis);
        if basis.after(divisor) == basis {
            return sums;
        }
        let parts: Vec<_> = sums.iter().flatten().collect();
        let mut parts = self.mod_down(&parts, basis, divisor).into_iter();
        std::iter::from_fn(|| Some([parts.next()?, parts.next()?])).collect()
    }

    fn divide(&self, polys: &[&CudaPoly], basis: Basis, divisor: Divisor) -> Vec<CudaPoly> {
        self.mod_down(polys, basis, divisor)
    }

    fn raise(&self, x: &CudaPoly, from: usize, to: usize) -> CudaPoly {
        self.mod_raise(x, from, to)
    }

    fn split(&self, x: &CudaPoly, phases: usize, shift: u32) -> Vec<CudaPlain> {
        self.split_phases(x, phases, shift)
    }

    fn import(&self, source: &Self, x: &CudaPoly, basis: Basis) -> Result<Vec<CudaPoly>, Error> {
        Ok(self.import_parts(source, x, basis))
    }

    fn key_products(&self, terms: &[(&CudaPlain, &CudaKey)], limbs: usize) -> Pair<Self> {
        self.plain_key_products(terms, Basis::at(limbs - 1))
    }
}
