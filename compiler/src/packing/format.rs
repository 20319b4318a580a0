//! Fills the bits that a frame leaves free with channels or copies.

use hyphen_plans::tensor::{Axis, Bit, Layout, Segments};

use super::frame::{Frame, bits_for};
use crate::options::{Gaps, Packing};

/// An RA tensor of more ciphertexts than this is never worth pricing.
const MOST_REPLICATED_BITS: usize = 8;

/// A layout in the paper's terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub name: &'static str,
    /// Channels in the gap.
    pub m: u32,
    /// Copies in the gap.
    pub d: u32,
}

pub fn is_spatial(bit: Bit) -> bool {
    matches!(bit, Bit::Index(Axis::Row | Axis::Column, _))
}

pub fn is_channel(bit: Bit) -> bool {
    matches!(bit, Bit::Index(Axis::Channel, _))
}

/// The lowest slot bit above all rows and columns. The free bits below it are the gap.
pub fn outer_start(slot_bits: &[Bit]) -> usize {
    slot_bits.iter().rposition(|&bit| is_spatial(bit)).map_or(0, |top| top + 1)
}

pub fn describe(layout: &Layout) -> Format {
    let (inner, outer) = layout.slot_bits.split_at(outer_start(&layout.slot_bits));
    let channels = |bits: &[Bit]| bits.iter().filter(|&&bit| is_channel(bit)).count();
    let copies = inner.iter().filter(|&&bit| bit == Bit::Copy).count();
    let replicated = !outer.is_empty() && channels(outer) == 0;
    let name = match layout.shape.plane() {
        1 => "vector",
        _ if replicated && channels(&layout.ciphertext_bits) > 0 => "RA",
        _ => "CA",
    };
    Format { name, m: 1 << channels(inner), d: 1 << copies }
}

/// Puts the channel's bits at `positions`, lowest first, and the rest in the ciphertext index.
fn with_channels(frame: &Frame, positions: impl IntoIterator<Item = usize>) -> Layout {
    let (mut slot_bits, mut ciphertext_bits) = frame.skeleton();
    let mut positions = positions.into_iter();
    for k in 0..bits_for(frame.shape.channels) {
        match positions.next() {
            Some(position) => slot_bits[position] = Bit::Index(Axis::Channel, k),
            None => ciphertext_bits.push(Bit::Index(Axis::Channel, k)),
        }
    }
    Layout { shape: frame.shape, slot_bits, ciphertext_bits, segments: Segments::default() }
}

fn gap_of(frame: &Frame) -> Vec<usize> {
    let (slot_bits, _) = frame.skeleton();
    (0..outer_start(&slot_bits)).filter(|&position| slot_bits[position] == Bit::Copy).collect()
}

/// Slots in the gap of each pixel, or `None` for a vector.
pub fn gap_size(frame: &Frame) -> Option<u32> {
    (frame.shape.plane() > 1).then(|| 1 << gap_of(frame).len())
}

/// The layouts that a tensor may take. Any two tensors' first layouts can always be joined.
pub fn layouts(frame: &Frame, packing: Packing, gaps: Option<&Gaps>) -> Vec<Layout> {
    let (slot_bits, _) = frame.skeleton();
    let (gap, outer) = (gap_of(frame), outer_start(&slot_bits)..slot_bits.len());
    let packed = |inner: &[usize]| with_channels(frame, inner.iter().copied().chain(outer.clone()));
    let replicated = |inner: &[usize]| with_channels(frame, inner.iter().copied());
    let mut layouts = Vec::new();
    if frame.shape.plane() == 1 {
        // With its copies underneath, a vector lets a dense layer work on many rows at once.
        let top = outer.end.saturating_sub(bits_for(frame.shape.channels).into());
        layouts.extend([packed(&[]), with_channels(frame, top..outer.end)]);
    } else if packing == Packing::Multiplexed {
        layouts.push(packed(&gap));
    } else {
        let pinned = gaps.zip(gap_size(frame)).and_then(|(gaps, size)| gaps.channels_in(size));
        let allowed = |log_m: &usize| pinned.is_none_or(|m| m == 1 << log_m);
        for log_m in (0..=gap.len()).rev().filter(allowed) {
            // The paper's R_g and C_g, which swap roles at each convolution.
            let (copies, channels) = gap.split_at(gap.len() - log_m);
            layouts.extend([packed(channels), replicated(copies)]);
            if packing == Packing::Auto {
                layouts.push(packed(copies));
            }
        }
    }
    let mut kept: Vec<Layout> = Vec::new();
    for layout in layouts {
        let small = kept.is_empty() || layout.ciphertext_bits.len() <= MOST_REPLICATED_BITS;
        if small && !kept.contains(&layout) {
            kept.push(layout);
        }
    }
    kept
}
