//! Sums of products: by plaintexts, by integers, and of two ciphertexts.

use super::arguments::{self, Field, Monomial, PlainSum};
use super::lists::{MONOMIALS, PRODUCTS, PlainSums};
use super::matrix::is_matrix;
use super::poly::views;
use super::source::THREADS;
use super::sums::Totals;
use super::{Cuda, CudaKey, CudaPlain, CudaPoly};
use crate::device::{Basis, Linear, Pair, Product};

impl Cuda {
    pub(super) fn plain_sum(&self, x: &CudaPoly, plain: &CudaPlain, basis: Basis) -> CudaPoly {
        let (plain, out) = (self.transform(&[plain], basis), CudaPoly::new(self, basis));
        let job = PlainSum { x: x.view(basis), plain: plain[0].view(basis), out: out.out() };
        let arguments = PlainSums::new(self.ring(basis), &[job]);
        self.launch(c"add_plain", [self.blocks(), basis.len()], THREADS, arguments);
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
        totals: &mut Totals<2>,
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
        let products: Vec<_> = products.collect();
        if is_matrix(&products) {
            self.add_matrix(totals, &products, basis);
        } else {
            totals.add::<_, PRODUCTS>(c"products", products);
        }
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
        let products = products.iter().map(|&(x, y)| Monomial {
            x: views(x, basis),
            y: views(y, basis),
            multiplier: multiplier.into(),
        });
        let scaled = |by: i128| Monomial { multiplier: by.into(), ..Monomial::BLANK };
        let terms =
            linear.terms.iter().map(|&(x, by)| Monomial { x: views(x, basis), ..scaled(by) });
        let all = products.chain(terms).chain([scaled(linear.constant)]);
        let mut totals = Totals::new(self, basis, 1);
        totals.add::<_, MONOMIALS>(kernel, all.map(|term| (0, term)).collect());
        totals.finish().remove(0)
    }
}
