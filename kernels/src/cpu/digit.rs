//! Base conversion of a few limbs to any others, with the NTTs on either side.

use std::ops::Range;

use super::poly::CpuPoly;
use super::tasks::{for_each, map, transpose};
use super::{Cpu, Limb};
use crate::device::Basis;
use crate::math::Conversion;

/// Some limbs of a polynomial as scaled coefficients, from which any other limb can be made.
pub(super) struct Digit {
    conversion: Conversion,
    /// One canonical limb, or else centred ones and the multiple of their modulus.
    limbs: Vec<Limb>,
}

impl Digit {
    pub fn new(cpu: &Cpu, x: &CpuPoly, basis: Basis, rows: Range<usize>) -> Self {
        let limbs =
            map(rows.clone(), |_, row| cpu.inverse_quarters(basis, row, x.limb(basis, row)));
        Self::from_quarters(cpu, limbs, basis, rows)
    }

    /// Finishes the inverse NTT of the limbs of `rows`, a strip of all at a time.
    pub fn from_quarters(
        cpu: &Cpu,
        mut limbs: Vec<Limb>,
        basis: Basis,
        rows: Range<usize>,
    ) -> Self {
        let tables: Vec<_> = rows.map(|row| cpu.table(basis, row)).collect();
        let conversion = Conversion::new(tables.iter().map(|table| table.prime));
        let scales =
            Vec::from_iter((0..tables.len()).map(|i| tables[i].scales(conversion.scale(i))));
        limbs.extend((limbs.len() > 1).then(|| cpu.limb()));
        for_each(transpose(limbs.iter_mut().map(|limb| cpu.strips(limb))), |_, mut strips| {
            for ((table, &scale), strip) in tables.iter().zip(&scales).zip(&mut strips) {
                let strip = strip.each_mut().map(|quarter| &mut **quarter);
                cpu.kernels.inverse_top(table.prime, &table.twiddles, scale, strip);
            }
            for mut quarter in transpose(strips) {
                if let [sources @ .., v] = &mut quarter[..]
                    && !sources.is_empty()
                {
                    cpu.kernels.centre(tables[0].prime, sources, v);
                }
            }
        });
        Self { conversion, limbs }
    }

    /// Makes its ready values modulo the prime of each row. `finish` gets each quarter while that
    /// is in cache, with its index among `rows` and its first word.
    pub fn extend(
        &self,
        cpu: &Cpu,
        basis: Basis,
        rows: &[usize],
        finish: impl Fn(usize, usize, &mut [u64]) + Sync,
    ) -> Vec<Limb> {
        let sources: Vec<&[u64]> = self.limbs.iter().map(|limb| &**limb).collect();
        let tables: Vec<_> = rows.iter().map(|&row| cpu.table(basis, row)).collect();
        let targets: Vec<_> = tables
            .iter()
            .map(|table| (table.prime, self.conversion.factors(table.prime)))
            .collect();
        let (mut limbs, quarter): (Vec<_>, _) =
            (rows.iter().map(|_| cpu.limb()).collect(), cpu.degree() / 4);
        for_each(transpose(limbs.iter_mut().map(|limb| cpu.strips(limb))), |index, mut strips| {
            let start = index * strips[0][0].len();
            cpu.kernels.convert(targets[0].0, &sources, &targets, start, &mut strips);
            for (table, strip) in tables.iter().zip(strips) {
                cpu.kernels.forward_top(table.prime, &table.twiddles, start >= quarter / 2, strip);
            }
        });
        for_each(limbs.iter_mut().flat_map(|limb| limb.chunks_mut(quarter)), |index, values| {
            let table = tables[index / 4];
            cpu.kernels.forward(table.prime, &table.twiddles, 4 + index % 4, values);
            finish(index / 4, index % 4 * quarter, values);
        });
        limbs
    }
}
