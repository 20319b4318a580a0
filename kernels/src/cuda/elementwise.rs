//! Sums of products: by plaintexts, by integers, and of two ciphertexts.

use super::arguments::{self, AddPlain, FORM_PRODUCTS, FORM_TERMS, Factors, Form, Scaled, padded};
use super::poly::views;
use super::source::THREADS;
use super::sums::Totals;
use super::{Cuda, CudaKey, CudaPlain, CudaPoly};
use crate::device::{Basis, Linear, Pair, Product};

impl Cuda {
    pub(super) fn plain_sum(&self, x: &CudaPoly, plain: &CudaPlain, basis: Basis) -> CudaPoly {
        let (plain, out) = (self.transform(&[plain], basis), CudaPoly::new(self, basis));
        let arguments = AddPlain {
            ring: self.ring(basis),
            x: x.view(basis),
            plain: plain[0].view(basis),
            out: out.address(),
        };
        self.launch(c"add_plain", [self.blocks(), basis.len(), 1], THREADS, &arguments);
        out
    }

    pub(super) fn plain_products(
        &self,
        sums: &[Vec<Product<Self>>],
        basis: Basis,
    ) -> Vec<Pair<Self>> {
        let mut totals = Totals::new(self, basis, sums.len());
        let terms = sums.iter().enumerate();
        let terms = terms.flat_map(|(sum, terms)| terms.iter().map(move |term| (sum, term)));
        for wave in self.waves(&terms.collect::<Vec<_>>(), |(_, term)| term.1.scratch(basis)) {
            let terms = wave.iter().map(|&(sum, &(x, plain))| (sum, views(x, basis), plain));
            self.add_products(&mut totals, terms.collect(), basis);
        }
        totals.finish()
    }

    /// A key of one digit is a ciphertext, so the same kernel serves.
    pub(super) fn plain_key_products(
        &self,
        terms: &[(&CudaPlain, &CudaKey)],
        basis: Basis,
    ) -> Pair<Self> {
        let mut totals = Totals::new(self, basis, 1);
        for wave in
            self.waves(terms, |(plain, key)| plain.scratch(basis) + key.scratch(self, basis))
        {
            let keys: Vec<_> = wave.iter().map(|(_, key)| key.fetch(self, basis)).collect();
            let terms = wave.iter().zip(&keys).map(|(&(plain, _), key)| {
                (0, [0, 1].map(|half| key.view(self, half, basis)), plain)
            });
            self.add_products(&mut totals, terms.collect(), basis);
        }
        totals.finish().remove(0)
    }

    fn add_products(
        &self,
        totals: &mut Totals,
        terms: Vec<(usize, [arguments::View; 2], &CudaPlain)>,
        basis: Basis,
    ) {
        let address = |plain: &&CudaPlain| std::ptr::from_ref(*plain);
        let mut plains: Vec<_> = terms.iter().map(|&(.., plain)| plain).collect();
        plains.sort_unstable_by_key(address);
        plains.dedup_by_key(|plain| address(plain));
        let expanded = self.transform(&plains, basis);
        let products = terms.into_iter().map(|(sum, x, plain)| {
            let index = plains.partition_point(|other| address(other) < address(&plain));
            (sum, arguments::Product { x, plain: expanded[index].view(basis) })
        });
        totals.add::<_, { arguments::PRODUCTS }>(c"products", products.collect());
    }

    /// `multiplier * sum(x * y) + linear`, in two parts, or in three if there may be products.
    pub(super) fn evaluate<const PARTS: usize>(
        &self,
        products: &[(&Pair<Self>, &Pair<Self>)],
        multiplier: i128,
        linear: &Linear<Self>,
        basis: Basis,
    ) -> [CudaPoly; PARTS] {
        let kernel = if PARTS == 2 { c"combine" } else { c"tensor" };
        let parts = std::array::from_fn(|_| CudaPoly::new(self, basis));
        let (mut products, mut terms) =
            (products.chunks(FORM_PRODUCTS), linear.terms.chunks(FORM_TERMS));
        for launch in 0..products.len().max(terms.len()).max(1) {
            let (products, terms) =
                (products.next().unwrap_or_default(), terms.next().unwrap_or_default());
            let factors = |&(x, y)| Factors { x: views(x, basis), y: views(y, basis) };
            let scaled =
                |&(x, by): &(_, i128)| Scaled { x: views(x, basis), multiplier: by.into() };
            let arguments = Form {
                ring: self.ring(basis),
                out: padded(parts.iter().map(CudaPoly::address)),
                multiplier: multiplier.into(),
                constant: if launch == 0 { linear.constant } else { 0 }.into(),
                product_count: products.len() as u16,
                term_count: terms.len() as u16,
                accumulate: (launch > 0).into(),
                products: padded(products.iter().map(factors)),
                terms: padded(terms.iter().map(scaled)),
            };
            self.launch(kernel, [self.blocks(), basis.len(), 1], THREADS, &arguments);
        }
        parts
    }
}
