//! Many sums of products with short plaintexts, as a matrix product.

use std::collections::BTreeMap;

use super::Cuda;
use super::arguments::{Field, MatrixColumn, PANEL_SUMS, Panel, Product};
use super::lists::{PRODUCTS, Panels};
use super::queue::Buffer;
use super::source::THREADS;
use super::sums::Totals;
use crate::device::Basis;

/// A product, with the index of its sum.
type Term = (usize, Product);

/// Whether the terms overflow one launch's parameters, and neighbouring words share every weight.
pub(super) fn is_matrix(terms: &[Term]) -> bool {
    terms.len() > PRODUCTS && terms.iter().all(|(_, term)| term.plain.log_repeat > 0)
}

impl Cuda {
    /// Adds each term to its sum. They come sum by sum.
    pub(super) fn add_matrix(&self, totals: &mut Totals<2>, terms: &[Term], basis: Basis) {
        let sums = Vec::from_iter(terms.chunk_by(|a, b| a.0 == b.0));
        for sums in sums.chunks(Panels::MOST * PANEL_SUMS) {
            let columns = Vec::from_iter(sums.chunks(PANEL_SUMS).map(columns));
            let (mut bytes, mut indirect, mut first) = (Vec::new(), Vec::new(), 0);
            for column in columns.iter().flatten() {
                column.write(&mut bytes);
                column.addresses(&mut indirect);
            }
            let table = Buffer::upload(&self.stream, &bytes);
            let panel = |(sums, columns): (&[&[Term]], &Vec<MatrixColumn>)| {
                let mut panel = Panel { columns: table.word(first), ..Panel::BLANK };
                (panel.count, first) =
                    (columns.len() as u32, first + size_of_val(&columns[..]) / 8);
                for (place, sum) in sums.iter().enumerate() {
                    let accumulate;
                    (panel.out[place], accumulate) = totals.target(sum[0].0);
                    panel.accumulate |= u32::from(accumulate) << place;
                }
                panel
            };
            let panels = Vec::from_iter(sums.chunks(PANEL_SUMS).zip(&columns).map(panel));
            let blocks = [self.degree() / (2 * THREADS), basis.len()];
            let launch = self.describe_launch(
                c"matrix",
                blocks,
                THREADS,
                Panels::new(self.ring(basis), &panels),
            );
            self.stream.launch(launch, indirect);
        }
    }
}

/// One for each input of these sums, and another if one sum has the same input again.
fn columns(sums: &[&[Term]]) -> Vec<MatrixColumn> {
    let mut columns = BTreeMap::new();
    for (place, sum) in sums.iter().enumerate() {
        let mut seen = BTreeMap::new();
        for (_, Product { x, plain }) in *sum {
            let input = x.map(|part| part.words);
            let repeat = *seen.entry(input).and_modify(|count| *count += 1).or_insert(0);
            let blank = MatrixColumn { x: *x, ..MatrixColumn::BLANK };
            columns.entry((input, repeat)).or_insert(blank).weights[place] = *plain;
        }
    }
    columns.into_values().collect()
}
