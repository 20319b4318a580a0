//! Pictures of slot layouts: the meaning of each index bit, and a corner of the slots themselves.

use hyphen_plans::tensor::{Axis, Bit, Layout};

const BIT_WIDTH: usize = 11;
const CELL: usize = 15;
const PIXEL_SPACING: usize = 3;
const CORNER_COLUMNS: usize = 16;
const CORNER_ROWS: usize = 4;

pub(super) fn legend() -> String {
    super::markup::legend([
        ("channel", "C channel"),
        ("row", "H row"),
        ("column", "W column"),
        ("sample", "B samples"),
        ("copy", "R copies"),
        ("partial", "+ partial sums"),
        ("empty", "0 empty"),
    ])
}

fn class_and_letter(bit: Bit) -> (&'static str, char) {
    match bit {
        Bit::Index(Axis::Channel, _) => ("channel", 'C'),
        Bit::Index(Axis::Row, _) => ("row", 'H'),
        Bit::Index(Axis::Column, _) => ("column", 'W'),
        Bit::Copy => ("copy", 'R'),
        Bit::Partial => ("partial", '+'),
        Bit::Sample => ("sample", 'B'),
        Bit::Empty => ("empty", '0'),
    }
}

/// A strip with one unit of width for each bit, the highest on the left. The bits of the
/// ciphertext index stand apart, before those of the slot index.
pub(super) fn strip(layout: &Layout) -> String {
    let mut marks = String::new();
    let mut x = 0;
    for bits in [&layout.ciphertext_bits, &layout.slot_bits] {
        x += if x > 0 { BIT_WIDTH / 2 } else { 0 };
        for run in bits.chunk_by(|&a, &b| class_and_letter(a) == class_and_letter(b)).rev() {
            let (class, letter) = class_and_letter(run[0]);
            let width = run.len() * BIT_WIDTH - 1;
            let size = if run.len() > 1 { (1u64 << run.len()).to_string() } else { String::new() };
            marks += &format!(
                "<rect class='{class}' x='{x}' width='{width}' height='16' rx='2'/>\
                 <text x='{}' y='11.5'>{letter}{size}</text>",
                x + width / 2
            );
            x += width + 1;
        }
    }
    format!("<svg class='strip' width='{x}' height='16'><title>{layout}</title>{marks}</svg>")
}

/// The top left of one sample's first ciphertext, folded so that the image's columns run across.
/// Each cell is one slot and shows its channel; the slots of one pixel stand together.
pub(super) fn corner(layout: &Layout) -> String {
    let layout = layout.of_one_sample();
    let bits = &layout.slot_bits;
    let along = |axis| move |bit: &Bit| matches!(bit, Bit::Index(of, _) if *of == axis);
    let log_width = match bits.iter().rposition(along(Axis::Column)) {
        Some(top) => top + 1,
        None => bits.len().min(CORNER_COLUMNS.ilog2() as usize),
    };
    let (low, high) = bits.split_at(log_width);
    // Where the cell at a position starts, given the index bits that the position counts in.
    let offset = |position: usize, bits: &[Bit], axis| {
        let pixel = bits.iter().position(along(axis)).map_or(0, |lowest| position >> lowest);
        position * CELL + pixel * PIXEL_SPACING
    };
    let is_copy = |slot: usize| (0..bits.len()).any(|k| bits[k] == Bit::Copy && slot >> k & 1 == 1);
    let pixel_rows = 1 << high.iter().position(along(Axis::Row)).unwrap_or(0);
    let rows = (1 << high.len()).min(pixel_rows.clamp(CORNER_ROWS, 2 * CORNER_ROWS));
    let columns = CORNER_COLUMNS.min(1 << log_width);

    let locator = layout.locator(0);
    let mut marks = String::new();
    for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
        let slot = row << log_width | column;
        let (x, y) = (offset(column, low, Axis::Column), offset(row, high, Axis::Row));
        let cell = format!("<rect x='{x}' y='{y}' width='{0}' height='{0}'", CELL - 1);
        marks += &match locator.element(slot) {
            None => format!("{cell} class='empty'/>"),
            // The golden angle keeps the hues of any few channels apart.
            Some([channel, ..]) => format!(
                "{cell} fill='hsl({} 70% {}%)'/><text x='{}' y='{}'>{channel}</text>",
                (215 + channel * 137) % 360,
                if is_copy(slot) { 91 } else { 72 },
                x + CELL / 2,
                y + 10,
            ),
        };
    }
    let width = offset(columns - 1, low, Axis::Column) + CELL;
    let height = offset(rows - 1, high, Axis::Row) + CELL;
    format!("<svg class='corner' width='{width}' viewBox='0 0 {width} {height}'>{marks}</svg>")
}
