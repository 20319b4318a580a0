//! Tables for a terminal.

use hyphen_inputs::printable;

use super::figures::Figures;
use super::layers::{LayerFigures, Work};
use super::units::{or_blank, percent, seconds, shortened};

const NAME_WIDTH: usize = 36;

/// The columns of the layer table. The page shows the same ones.
pub(super) const HEADINGS: [&str; 15] = [
    "layer",
    "algorithm",
    "format",
    "(m,d)",
    "ring",
    "primes",
    "cts",
    "level",
    "slide",
    "RaS",
    "IR",
    "other",
    "boots",
    "predicted",
    "error",
];

/// How many of those columns hold words. The rest hold numbers.
pub(super) const WORD_COLUMNS: usize = 5;

pub(super) fn layer_row(layer: &LayerFigures) -> Vec<String> {
    let mut row = vec![layer.name.into(), layer.algorithm.into(), layer.format.into()];
    row.extend([layer.gap(), layer.rings(), format!("{}+{}", layer.primes, layer.special_primes)]);
    row.extend([layer.ciphertexts(), layer.level.to_string()]);
    row.extend(costs(layer.work, layer.seconds));
    row.push(if layer.error_share < 0.005 { String::new() } else { percent(layer.error_share) });
    row
}

pub(super) fn total_row(figures: &Figures) -> Vec<String> {
    let mut row = ["total", "", "", "", "", "", "", ""].map(String::from).to_vec();
    row.extend(costs(figures.totals.work, figures.predicted.seconds));
    row.push(String::new());
    row
}

fn costs(work: Work, time: f64) -> impl Iterator<Item = String> {
    let counts = [work.slide, work.ras, work.ir, work.other, work.bootstraps];
    counts.into_iter().map(or_blank).chain([seconds(time)])
}

pub(super) fn summary(figures: &Figures) -> String {
    let line = |(heading, fact): (&str, String)| format!("{heading:<12}{}\n", printable(&fact));
    figures.facts().into_iter().map(line).collect()
}

pub(super) fn full(figures: &Figures) -> String {
    let mut rows = vec![HEADINGS.map(String::from).to_vec()];
    rows.extend(figures.layers.iter().map(layer_row));
    rows.push(total_row(figures));
    rows.iter_mut().for_each(|row| row[0] = shortened(&row[0], NAME_WIDTH));
    let notes: String = figures.notes.iter().map(|note| format!("\n{}", printable(note))).collect();
    let end = if notes.is_empty() { "" } else { "\n" };
    format!("{}\n{}{notes}{end}", aligned(&rows, WORD_COLUMNS), summary(figures))
}

/// Escapes the cells and lines them up: the first `words` columns on the left, others on the right.
pub(super) fn aligned(rows: &[Vec<String>], words: usize) -> String {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = printable(cell).chars().count().max(*width);
        }
    }
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
            let cell = printable(cell);
            let padding = " ".repeat(width - cell.chars().count());
            if column < words { format!("{cell}{padding}") } else { format!("{padding}{cell}") }
        });
        format!("{}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}
