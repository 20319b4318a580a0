//! PRCR: rows cut into segments, so that one plaintext and its rotations serve many ciphertexts.
//!
//! From one segment to the next, each place holds the next channel. The next ciphertext also
//! holds the next channel, so its weights are this one's, rotated by a segment. That needs all
//! rows to be treated alike: the window wraps round, and reads its zero padding from the spare
//! rows that pad the image to a power of two. A mask then clears what it wrote to those rows.

use hyphen_plans::tensor::{Axis, Bit, Layout, Segments, Shape};
use hyphen_plans::weights::{LinearMap, Window};

use super::format::{is_channel, outer_start};
use super::spatial::bits_for;
use super::term::Term;
use crate::ir::{Network, Op};

/// What happens if a layer's window wraps round the padded rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wrapping {
    /// Its result changes, so it cannot reuse plaintexts.
    Wrong,
    /// It writes to the spare rows.
    Spills,
    /// Nothing: it reads one row, its own.
    Harmless,
}

/// For each node, what wrapping would do to it.
pub fn wrappings(network: &Network) -> Vec<Wrapping> {
    let mut spare_rows_are_zero: Vec<bool> = Vec::new();
    let mut wrappings = Vec::new();
    for id in network.ids() {
        let clean: Vec<_> =
            network.operands(id).iter().map(|o| spare_rows_are_zero[o.index()]).collect();
        spare_rows_are_zero.push(match network[id].op {
            Op::Input | Op::Linear { .. } => true,
            Op::Add => clean.iter().all(|&clean| clean),
            Op::Product { .. } => clean.contains(&true),
            _ => false,
        });
        wrappings.push(match &network[id].op {
            Op::Linear { map: LinearMap::Convolution(map), .. }
                if clean[0] && map.groups == 1 && map.row_gains.is_empty() =>
            {
                wrapping(map.rows, network.operand_shape(id), network[id].shape)
            }
            _ => Wrapping::Wrong,
        });
    }
    wrappings
}

fn wrapping(window: Window, from: Shape, to: Shape) -> Wrapping {
    let Window { size, stride, dilation, padding } = window;
    let (ring, span) = (from.rows.next_power_of_two(), (size - 1) * dilation);
    let last = ((to.rows - 1) * stride + span) as isize - padding;
    let reads_spare_rows = padding <= (ring - from.rows) as isize && last < ring as isize;
    if !reads_spare_rows || span >= ring || stride * to.rows.next_power_of_two() != ring {
        Wrapping::Wrong
    } else if size == 1 && padding == 0 && to.rows * stride >= from.rows {
        Wrapping::Harmless
    } else {
        Wrapping::Spills
    }
}

/// How many of the row's top bits lie in order at the top of the image.
fn top_row_bits(layout: &Layout) -> u8 {
    let image = layout.slot_bits[..outer_start(&layout.slot_bits)].iter().rev();
    let rows = (0..bits_for(layout.shape.rows)).rev().map(|k| Bit::Index(Axis::Row, k));
    image.zip(rows).take_while(|(found, wanted)| *found == wanted).count() as u8
}

/// The layout in up to `2^most` segments. It can have as many as its channels span ciphertexts.
pub fn segmented(mut layout: Layout, most: u8) -> Layout {
    let (start, shape) = (outer_start(&layout.slot_bits), layout.shape);
    let outer = (layout.slot_bits.len() - start) as u8;
    let spanned = layout.ciphertext_bits.iter().filter(|&&bit| is_channel(bit)).count() as u8;
    let dividing = (shape.channels.trailing_zeros() as u8).saturating_sub(outer);
    let bits = most.min(spanned).min(dividing).min(top_row_bits(&layout));
    let is_aligned = layout.slot_bits[start..].iter().all(|&bit| is_channel(bit));
    if bits == 0 || !is_aligned || shape.rows.is_power_of_two() {
        return layout;
    }
    // The channel counts through the ciphertexts first, and then through the outer slot bits.
    layout.ciphertext_bits.sort_by_key(|&bit| !is_channel(bit));
    let (lowest, highest) = layout.ciphertext_bits.split_at_mut(bits.into());
    let (gap, outside) = layout.slot_bits.split_at_mut(start);
    let places = [lowest, outside, gap, highest].into_iter().flatten();
    for (place, k) in places.filter(|place| is_channel(**place)).zip(0..) {
        *place = Bit::Index(Axis::Channel, k);
    }
    Layout { segments: Segments { bits, channel_bits: bits + outer }, ..layout }
}

/// log2 of the products that share each plaintext, in a transform between two layouts.
pub fn shared_bits(from: &Layout, to: &Layout) -> u8 {
    let start = outer_start(&from.slot_bits);
    let allowed = |layout: &Layout| {
        let alike = |bit: &Bit| matches!(bit, Bit::Copy | Bit::Partial);
        match layout.segments.bits {
            0 if layout.slot_bits[start..].iter().all(alike) => top_row_bits(layout),
            bits => bits,
        }
    };
    if start != outer_start(&to.slot_bits) || from.segments.bits + to.segments.bits == 0 {
        return 0;
    }
    allowed(from).min(allowed(to))
}

/// The term whose plaintext, rotated by the step, is this term's.
pub fn original(term: Term, from: &Layout, to: &Layout, shared_bits: u8) -> (Term, u32) {
    let image = 1u32 << outer_start(&from.slot_bits);
    let place = |index: u32, layout: &Layout| index % (1 << layout.segments.bits);
    // A turn is the least rotation that moves both layouts by whole segments.
    let turns = match from.segments.bits {
        0 => place(term.target, to) >> (to.segments.bits - shared_bits),
        bits => place(term.source, from) >> (bits - shared_bits),
    };
    let segments = |layout: &Layout| match layout.segments.bits {
        0 => 0,
        bits => turns << (bits - shared_bits),
    };
    let mut original = Term { source: term.source - segments(from), ..term };
    if place(term.target, to) < segments(to) {
        // Before the first ciphertext comes the last one, an image further on.
        original.target += 1 << to.segments.bits;
        original.giant = (term.giant + image) % from.slots() as u32;
    }
    original.target -= segments(to);
    (original, turns * (image >> shared_bits))
}
