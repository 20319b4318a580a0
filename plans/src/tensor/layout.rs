//! One type for every packing: what each bit of the slot index and the ciphertext index means.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Shape;

/// An axis of a [`Shape`]. As a `usize` it indexes an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Axis {
    /// Channels.
    Channel,
    /// Rows.
    Row,
    /// Columns.
    Column,
}

impl Axis {
    /// In the order of an element's coordinates.
    pub const ALL: [Self; 3] = [Self::Channel, Self::Row, Self::Column];
}

/// The meaning of one bit of a slot index or ciphertext index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Bit {
    /// This bit of the coordinate along an axis.
    Index(Axis, u8),
    /// Both halves hold the same values.
    Copy,
    /// Only the half where the bit is 0 holds values.
    Empty,
    /// The halves hold partial sums, which a fold will add.
    Partial,
    /// The next bit of the sample's place in its group.
    Sample,
}

/// PRCR's arrangement. The padded rows are cut into segments, and in segment `s` the place of
/// channel `c` holds channel `c + s`. The default is one segment, which moves nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Segments {
    /// log2 of their number.
    pub bits: u8,
    /// The sum `c + s` wraps round within this many low bits of the channel.
    pub channel_bits: u8,
}

/// Where the elements of a tensor sit. Each axis is padded to a power of two.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Layout {
    /// The tensor's true size.
    pub shape: Shape,
    /// From the lowest bit of the slot index up.
    pub slot_bits: Vec<Bit>,
    /// From the lowest bit of the ciphertext index up. All are [`Bit::Index`].
    pub ciphertext_bits: Vec<Bit>,
    /// How the channels move from one segment of rows to the next.
    pub segments: Segments,
}

impl Layout {
    /// Slots in each ciphertext.
    pub fn slots(&self) -> usize {
        1 << self.slot_bits.len()
    }

    /// log2 of the degree of the ring that it is for.
    pub fn log_n(&self) -> u8 {
        u8::try_from(self.slot_bits.len() + 1).unwrap_or(u8::MAX)
    }

    /// log2 of the period with which the slots repeat.
    pub fn log_period(&self) -> u8 {
        self.slot_bits.iter().rposition(|&bit| bit != Bit::Copy).map_or(0, |top| top as u8 + 1)
    }

    /// The segment that a row lies in.
    pub fn segment(&self, row: usize) -> usize {
        row >> self.log_segment_rows()
    }

    pub(super) fn log_segment_rows(&self) -> u8 {
        self.shape.rows.next_power_of_two().ilog2() as u8 - self.segments.bits
    }

    /// The channel whose place holds `channel` in a segment.
    pub fn holder(&self, channel: usize, segment: usize) -> usize {
        moved(channel, segment.wrapping_neg(), (1 << self.segments.channel_bits) - 1)
    }

    /// The bits that a coordinate sets in the ciphertext index and in the slot index.
    pub fn place(&self, axis: Axis, coordinate: usize) -> (u32, u32) {
        let deposit = |bits: &[Bit]| {
            bits.iter().enumerate().fold(0, |index, (position, &bit)| match bit {
                Bit::Index(of, k) if of == axis => index | (coordinate as u32 >> k & 1) << position,
                _ => index,
            })
        };
        (deposit(&self.ciphertext_bits), deposit(&self.slot_bits))
    }
}

/// Runs from the highest bit down, as in `C:2 | C:16 H:32 W:32 R:2`, ciphertext bits first.
/// The row bits that number PRCR's segments show as `S`, and a batch's samples as `B`.
impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = |bit: &Bit| match bit {
            Bit::Index(Axis::Row, k) if *k >= self.log_segment_rows() => 'S',
            Bit::Index(axis, _) => ['C', 'H', 'W'][*axis as usize],
            Bit::Copy => 'R',
            Bit::Empty => '0',
            Bit::Partial => '+',
            Bit::Sample => 'B',
        };
        let runs = |bits: &[Bit]| {
            let runs = bits.chunk_by(|a, b| letter(a) == letter(b)).rev();
            runs.map(|run| format!("{}:{}", letter(&run[0]), 1u64 << run.len())).collect::<Vec<_>>()
        };
        if !self.ciphertext_bits.is_empty() {
            write!(f, "{} | ", runs(&self.ciphertext_bits).join(" "))?;
        }
        f.write_str(&runs(&self.slot_bits).join(" "))
    }
}

/// Adds `steps` to the bits of `channel` that are in `moving`, with no carry out of them.
#[inline]
pub(super) fn moved(channel: usize, steps: usize, moving: usize) -> usize {
    channel & !moving | channel.wrapping_add(steps) & moving
}
