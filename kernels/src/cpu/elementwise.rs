//! Integer combinations and tensor products.

use std::ops::Range;

use super::poly::CpuPoly;
use super::tasks::{each, for_each, transpose};
use super::{Cpu, Expression, Limb};
use crate::device::{Basis, Linear, Pair, Quadratic};

/// A linear or quadratic form in ciphertexts.
pub(super) struct Form<'a> {
    products: &'a [(&'a Pair<Cpu>, &'a Pair<Cpu>)],
    multiplier: i128,
    linear: &'a Linear<'a, Cpu>,
}

impl<'a> Form<'a> {
    pub fn linear(linear: &'a Linear<'a, Cpu>) -> Self {
        Self { products: &[], multiplier: 1, linear }
    }

    pub fn quadratic(form: &'a Quadratic<'a, Cpu>) -> Self {
        Self { products: &form.products, multiplier: form.multiplier, linear: &form.linear }
    }

    /// One limb of the part that decrypts with `s^part`, times `scale`.
    fn part(&self, cpu: &Cpu, part: usize, scale: u64, basis: Basis, row: usize) -> Expression<'a> {
        let prime = cpu.prime(basis, row);
        let scaled = |integer| prime.mul(prime.reduce(integer), scale);
        let mut expression =
            Expression { multiplier: scaled(self.multiplier), ..Default::default() };
        let squares = self.products.iter().all(|&(x, y)| std::ptr::eq(x, y));
        let factors: &[(usize, usize)] = match part {
            0 => &[(0, 0)],
            1 if squares => {
                expression.multiplier = prime.mul(expression.multiplier, 2);
                &[(0, 1)]
            }
            1 => &[(0, 1), (1, 0)],
            _ => &[(1, 1)],
        };
        for (x, y) in self.products {
            let limbs =
                factors.iter().map(|&(i, j)| (x[i].limb(basis, row), y[j].limb(basis, row)));
            expression.products.extend(limbs);
        }
        if part < 2 {
            let terms = self.linear.terms.iter();
            expression.linear =
                terms.map(|&(x, by)| (x[part].limb(basis, row), scaled(by))).collect();
        }
        if part == 0 {
            expression.constant = scaled(self.linear.constant);
        }
        expression
    }
}

impl Cpu {
    pub(super) fn evaluate_parts(
        &self,
        form: &Form,
        parts: Range<usize>,
        basis: Basis,
    ) -> Vec<CpuPoly> {
        let rows = each(basis.len(), |row| self.evaluate_row(form, parts.clone(), 1, basis, row));
        CpuPoly::from_rows(basis, rows)
    }

    /// The parts go block by block together, since they share their operands.
    pub(super) fn evaluate_row(
        &self,
        form: &Form,
        parts: Range<usize>,
        scale: u64,
        basis: Basis,
        row: usize,
    ) -> Vec<Limb> {
        let expressions: Vec<_> =
            parts.map(|part| form.part(self, part, scale, basis, row)).collect();
        let mut limbs: Vec<_> = expressions.iter().map(|_| self.limb()).collect();
        let blocks = transpose(limbs.iter_mut().map(|limb| limb.chunks_mut(self.block())));
        for_each(blocks, |index, outs| {
            for (expression, out) in expressions.iter().zip(outs) {
                self.kernels.evaluate(self.prime(basis, row), expression, index * out.len(), out);
            }
        });
        limbs
    }
}
