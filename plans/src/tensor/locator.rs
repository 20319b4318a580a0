//! From a slot to the element that it holds.

use super::Shape;
use super::layout::{Bit, Layout, moved};

/// Finds the element in a slot with two table reads.
#[derive(Clone, Debug)]
pub struct Locator {
    shape: Shape,
    low: Vec<u64>,
    high: Vec<u64>,
    log_segment_rows: u8,
    moving_channels: usize,
}

impl Layout {
    /// The ciphertext indices that hold an element. The others are all padding and never exist.
    pub fn ciphertexts(&self) -> Vec<u32> {
        (0..1u32 << self.ciphertext_bits.len())
            .filter(|&index| {
                let first = Locator::unpack(coordinates(&self.ciphertext_bits, index as usize));
                first.is_some_and(|element| self.shape.contains(element))
            })
            .collect()
    }

    /// A fast way from slots to elements, for one ciphertext.
    pub fn locator(&self, ciphertext: u32) -> Locator {
        let (low, high) = self.slot_bits.split_at(self.slot_bits.len().min(Locator::LOW_BITS));
        Locator {
            shape: self.shape,
            low: table(low, 0),
            high: table(high, coordinates(&self.ciphertext_bits, ciphertext as usize)),
            log_segment_rows: self.log_segment_rows(),
            moving_channels: (1 << self.segments.channel_bits) - 1,
        }
    }

    /// The first `length` slots of one ciphertext, with zero wherever no element sits.
    pub fn spread(
        &self,
        ciphertext: u32,
        length: usize,
        value: impl Fn([usize; 3]) -> f64,
    ) -> Vec<f64> {
        let locator = self.locator(ciphertext);
        (0..length).map(|slot| locator.element(slot).map_or(0.0, &value)).collect()
    }
}

impl Locator {
    /// An axis has at most this many bits, so that three coordinates and a flag share a word.
    pub const AXIS_BITS: u8 = 21;
    const LOW_BITS: usize = 8;
    const VACANT: u64 = 1 << 63;

    /// The channel, row and column in a slot, or `None` for padding and empty slots.
    #[inline]
    pub fn element(&self, slot: usize) -> Option<[usize; 3]> {
        self.element_or_spare_row(slot).filter(|&[_, row, _]| row < self.shape.rows)
    }

    /// The same, as if the rows of padding were part of the tensor.
    #[inline]
    pub(crate) fn element_or_spare_row(&self, slot: usize) -> Option<[usize; 3]> {
        self.coordinates(slot)
            .filter(|&[channel, _, column]| self.shape.contains([channel, 0, column]))
    }

    /// The same, as if all of the padding were.
    #[inline]
    pub(crate) fn coordinates(&self, slot: usize) -> Option<[usize; 3]> {
        let packed = self.low[slot % (1 << Self::LOW_BITS)] | self.high[slot >> Self::LOW_BITS];
        let [holder, row, column] = Self::unpack(packed)?;
        Some([moved(holder, row >> self.log_segment_rows, self.moving_channels), row, column])
    }

    /// What each slot of an aligned block adds to the coordinates of the block's first slot.
    /// A block ends before any bit of the index that PRCR's move of the channels involves.
    pub(crate) fn block_offsets(&self) -> Vec<Option<[usize; 3]>> {
        let is_plain = |offset: &Option<[usize; 3]>| {
            let [channel, row, _] = offset.unwrap_or_default();
            let changes_segment = self.moving_channels != 0 && row >> self.log_segment_rows != 0;
            channel & self.moving_channels == 0 && !changes_segment
        };
        let offsets = self.low.iter().map(|&packed| Self::unpack(packed));
        let mut offsets: Vec<_> = offsets.take_while(is_plain).collect();
        offsets.truncate(1 << offsets.len().ilog2());
        offsets
    }

    #[inline]
    fn unpack(packed: u64) -> Option<[usize; 3]> {
        let field = |axis: u8| (packed >> (axis * Self::AXIS_BITS)) % (1 << Self::AXIS_BITS);
        (packed & Self::VACANT == 0).then(|| [0, 1, 2].map(|axis| field(axis) as usize))
    }
}

fn contribution(bit: Bit) -> u64 {
    match bit {
        Bit::Index(axis, k) => 1 << (axis as u8 * Locator::AXIS_BITS + k),
        Bit::Empty => Locator::VACANT,
        Bit::Copy | Bit::Partial | Bit::Sample => 0,
    }
}

fn coordinates(bits: &[Bit], index: usize) -> u64 {
    let set = bits.iter().enumerate().filter(|(position, _)| index >> position & 1 == 1);
    set.fold(0, |packed, (_, &bit)| packed | contribution(bit))
}

fn table(bits: &[Bit], base: u64) -> Vec<u64> {
    let mut table = vec![base];
    for &bit in bits {
        let half = table.len();
        table.extend_from_within(..);
        table[half..].iter_mut().for_each(|packed| *packed |= contribution(bit));
    }
    table
}
