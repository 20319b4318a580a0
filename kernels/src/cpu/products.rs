//! Plaintexts, and sparse matrices of plaintext products.

use super::simd::{PlainLimb, PlainTerm};
use super::tasks::{each, for_each, transpose};
use super::{Cpu, CpuPoly, Limb};
use crate::device::{Basis, Coefficients, Integers, Product};

/// The most compact plaintexts that are transformed at once, so that they stay in cache.
const BATCH: usize = 18;
/// The most products in one call of the kernel.
const RUN: usize = 64;
/// Words in a block. One block of each ciphertext stays in L2 while all sums read it.
const BLOCK: usize = 1024;

/// A plaintext in main memory.
pub struct CpuPlain {
    log_repeat: u32,
    form: Form,
}

enum Form {
    Compact(Coefficients),
    /// The distinct values of each limb, ready.
    Expanded(CpuPoly),
}

impl CpuPlain {
    pub(super) fn compact(cpu: &Cpu, coefficients: Coefficients) -> Self {
        Self { log_repeat: cpu.log_repeat(&coefficients), form: Form::Compact(coefficients) }
    }

    pub(super) fn expand(&self, cpu: &Cpu, basis: Basis) -> Self {
        let limbs = each(basis.len(), |row| {
            let transformed = self.transform(cpu, basis, row);
            transformed.unwrap_or_else(|| cpu.copy(self.limb(&None, basis, row).values))
        });
        Self { log_repeat: self.log_repeat, form: Form::Expanded(CpuPoly { basis, limbs }) }
    }

    pub(super) fn add_to(&self, cpu: &Cpu, x: &CpuPoly, basis: Basis, row: usize) -> Limb {
        let (transformed, mut out) = (self.transform(cpu, basis, row), cpu.limb());
        let limb = self.limb(&transformed, basis, row);
        cpu.kernels.spread(cpu.prime(basis, row), limb, Some(x.limb(basis, row)), &mut out);
        out
    }

    /// The limb of a compact plaintext. An expanded one has its own.
    pub(super) fn transform(&self, cpu: &Cpu, basis: Basis, row: usize) -> Option<Limb> {
        match &self.form {
            Form::Compact(coefficients) => Some(cpu.transform(coefficients, basis, row)),
            Form::Expanded(_) => None,
        }
    }

    pub(super) fn limb<'a>(
        &'a self,
        transformed: &'a Option<Limb>,
        basis: Basis,
        row: usize,
    ) -> PlainLimb<'a> {
        let values = match &self.form {
            Form::Expanded(values) => values.limb(basis, row),
            Form::Compact(_) => transformed.as_deref().expect("it has just been transformed"),
        };
        PlainLimb { values, log_repeat: self.log_repeat }
    }
}

/// Consecutive products of one sum.
struct Run<'a> {
    sum: usize,
    products: &'a [Product<'a, Cpu>],
    /// An earlier run has already written to the sum.
    accumulate: bool,
}

/// Cuts the sums into runs, and gathers those into batches that each make one pass.
fn batches<'a>(sums: &'a [Vec<Product<'a, Cpu>>]) -> Vec<Vec<Run<'a>>> {
    let compact = |products: &[Product<Cpu>]| {
        products.iter().filter(|(_, plain)| matches!(plain.form, Form::Compact(_))).count()
    };
    let (mut batches, mut batch, mut load) = (Vec::new(), Vec::new(), 0);
    for (sum, all) in sums.iter().enumerate() {
        let length = if compact(all) > BATCH { BATCH } else { RUN };
        let empty = all.is_empty().then_some(&all[..]);
        for (index, products) in all.chunks(length).chain(empty).enumerate() {
            if load + compact(products) > BATCH {
                batches.push(std::mem::take(&mut batch));
                load = 0;
            }
            load += compact(products);
            batch.push(Run { sum, products, accumulate: index > 0 });
        }
    }
    batches.push(batch);
    batches
}

impl Cpu {
    pub(super) fn split_phases(&self, x: &CpuPoly, phases: usize, shift: u32) -> Vec<CpuPlain> {
        let (basis, n) = (Basis::at(0), self.degree());
        let (words, q) =
            (self.inverse(basis, 0, x.limb(basis, 0), 1), self.prime(basis, 0).value());
        let degree = (n / phases).max(Coefficients::MIN_DEGREE);
        each(phases, |phase| {
            let mut values = vec![0; degree];
            let slots = values.iter_mut().step_by(degree * phases / n);
            for (value, &word) in slots.zip(words[phase..].iter().step_by(phases)) {
                let centred = word as i64 - if word > q / 2 { q as i64 } else { 0 };
                *value = (centred + (1 << shift >> 1)) >> shift;
            }
            CpuPlain::compact(
                self,
                Coefficients { degree, real: false, values: Integers::Wide(values) },
            )
        })
    }

    /// One row of both parts of every sum.
    pub(super) fn products_row(
        &self,
        sums: &[Vec<Product<Self>>],
        basis: Basis,
        row: usize,
    ) -> Vec<Limb> {
        let mut limbs: Vec<Limb> = (0..2 * sums.len()).map(|_| self.limb()).collect();
        for batch in batches(sums) {
            let plains: Vec<_> =
                batch.iter().flat_map(|run| run.products).map(|&(_, plain)| plain).collect();
            let transformed = each(plains.len(), |index| plains[index].transform(self, basis, row));
            let mut transformed = transformed.iter();
            let mut terms = vec![Vec::new(); batch.len()];
            for (run, terms) in batch.iter().zip(&mut terms) {
                for ((x, plain), limb) in run.products.iter().zip(&mut transformed) {
                    terms.push((
                        plain.limb(limb, basis, row),
                        x.each_ref().map(|x| x.limb(basis, row)),
                    ));
                }
            }
            self.pass(&batch, &terms, basis, row, &mut limbs);
        }
        limbs
    }

    /// A task is a block and its mirror image, which read the same values of a real plaintext.
    fn pass(
        &self,
        batch: &[Run],
        terms: &[Vec<PlainTerm>],
        basis: Basis,
        row: usize,
        limbs: &mut [Limb],
    ) {
        let (Some(first), Some(last)) = (batch.first(), batch.last()) else { return };
        let (n, prime) = (self.degree(), self.prime(basis, row));
        let block = BLOCK.min(n / 2);
        let limbs = limbs[2 * first.sum..2 * last.sum + 2].iter_mut();
        let mut front = transpose(limbs.map(|limb| limb.chunks_mut(block)));
        let back = front.split_off(front.len() / 2);
        for_each(front.into_iter().zip(back.into_iter().rev()), |index, (mut front, mut back)| {
            for (run, terms) in batch.iter().zip(terms) {
                for (start, outs) in
                    [(index * block, &mut front), (n - (index + 1) * block, &mut back)]
                {
                    if let [x, y, ..] = &mut outs[2 * (run.sum - first.sum)..] {
                        self.kernels.dot(prime, terms, start, run.accumulate, [x, y]);
                    }
                }
            }
        });
    }
}
