//! Fills the bits that a spatial layout leaves free with channels or copies.

use hyphen_plans::tensor::{Axis, Bit, Layout, Segments};

use super::spatial::{SpatialLayout, bits_for};
use crate::options::{Gaps, Packing};

/// An RA tensor of more ciphertexts than this is never worth pricing.
const MOST_REPLICATED_BITS: usize = 8;

/// What lies outside the gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alignment {
    /// The tensor has no rows or columns, and so no gap.
    Vector,
    /// CA: channels.
    Channels,
    /// RA: copies, with the channels in other ciphertexts.
    Replicas,
}

impl Alignment {
    /// As reports print it.
    pub fn label(self) -> &'static str {
        match self {
            Self::Vector => "vector",
            Self::Channels => "CA",
            Self::Replicas => "RA",
        }
    }
}

/// A layout in the paper's terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub alignment: Alignment,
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
    let layout = layout.of_one_sample();
    let (inner, outer) = layout.slot_bits.split_at(outer_start(&layout.slot_bits));
    let channels = |bits: &[Bit]| bits.iter().filter(|&&bit| is_channel(bit)).count();
    let copies = inner.iter().filter(|&&bit| bit == Bit::Copy).count();
    let replicated = !outer.is_empty() && channels(outer) == 0;
    let alignment = match layout.shape.plane() {
        1 => Alignment::Vector,
        _ if replicated && channels(&layout.ciphertext_bits) > 0 => Alignment::Replicas,
        _ => Alignment::Channels,
    };
    Format { alignment, m: 1 << channels(inner), d: 1 << copies }
}

/// The same arrangement in another ring: it repeats to fill a larger one, and must already
/// repeat to fit a smaller one.
pub fn in_ring(layout: &Layout, log_n: u8) -> Option<Layout> {
    let mut slot_bits = layout.slot_bits.clone();
    slot_bits.resize(usize::from(log_n) - 1, Bit::Copy);
    (layout.log_period() < log_n).then(|| Layout { slot_bits, ..layout.clone() })
}

/// Puts the channel's bits at `positions`, lowest first, and the rest in the ciphertext index.
fn with_channels(spatial: &SpatialLayout, positions: impl IntoIterator<Item = usize>) -> Layout {
    let (mut slot_bits, mut ciphertext_bits) = spatial.skeleton();
    let mut positions = positions.into_iter();
    for k in 0..bits_for(spatial.shape.channels) {
        match positions.next() {
            Some(position) => slot_bits[position] = Bit::Index(Axis::Channel, k),
            None => ciphertext_bits.push(Bit::Index(Axis::Channel, k)),
        }
    }
    Layout { shape: spatial.shape, slot_bits, ciphertext_bits, segments: Segments::default() }
}

fn gap_of(spatial: &SpatialLayout) -> Vec<usize> {
    let (slot_bits, _) = spatial.skeleton();
    (0..outer_start(&slot_bits)).filter(|&position| slot_bits[position] == Bit::Copy).collect()
}

/// Slots in the gap of each pixel, or `None` for a vector.
pub fn gap_size(spatial: &SpatialLayout) -> Option<u32> {
    (spatial.shape.plane() > 1).then(|| 1 << gap_of(spatial).len())
}

/// The layouts that a tensor may take. Any two tensors' first layouts can always be joined.
/// With `low_copies`, spare bits outside the gap may also lie under the channels. A layer between
/// that and the usual order has fewer diagonals, for a mask and two folds.
pub fn layouts(
    spatial: &SpatialLayout,
    packing: Packing,
    gaps: Option<&Gaps>,
    low_copies: bool,
) -> Vec<Layout> {
    let (slot_bits, _) = spatial.skeleton();
    let (gap, outer) = (gap_of(spatial), outer_start(&slot_bits)..slot_bits.len());
    let packed =
        |inner: &[usize]| with_channels(spatial, inner.iter().copied().chain(outer.clone()));
    let replicated = |inner: &[usize]| with_channels(spatial, inner.iter().copied());
    let mut layouts = Vec::new();
    if spatial.shape.plane() == 1 {
        // With its copies underneath, a vector lets a dense layer work on many rows at once.
        let top = outer.end.saturating_sub(bits_for(spatial.shape.channels).into());
        layouts.extend([packed(&[]), with_channels(spatial, top..outer.end)]);
    } else if packing == Packing::Multiplexed {
        layouts.push(packed(&gap));
    } else {
        let pinned = gaps.zip(gap_size(spatial)).and_then(|(gaps, size)| gaps.channels_in(size));
        let allowed = |log_m: &usize| pinned.is_none_or(|m| m == 1 << log_m);
        for log_m in (0..=gap.len()).rev().filter(allowed) {
            // The paper's R_g and C_g, which swap roles at each convolution.
            let (copies, channels) = gap.split_at(gap.len() - log_m);
            layouts.extend([packed(channels), replicated(copies)]);
            if packing == Packing::Auto {
                layouts.push(packed(copies));
                let outside = usize::from(bits_for(spatial.shape.channels)).saturating_sub(log_m);
                let top = outer.end.saturating_sub(outside).max(outer.start)..outer.end;
                layouts.extend(
                    low_copies.then(|| with_channels(spatial, channels.iter().copied().chain(top))),
                );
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
