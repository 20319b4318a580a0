//! The sample axis of a batch. It takes one run of the slot index's bits, the same in every tensor.

use super::layout::{Bit, Layout};

/// The bits of the slot index that number a group's samples. The default is one sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SampleBits {
    /// The lowest.
    pub start: u8,
    /// log2 of the samples in a group.
    pub count: u8,
}

impl SampleBits {
    /// The samples in a group.
    pub fn batch(self) -> usize {
        1 << self.count
    }

    /// These bits of a slot index, set.
    pub fn mask(self) -> usize {
        (self.batch() - 1) << self.start
    }

    /// Where a sample has the slot that it would have at `own` if it were alone.
    pub fn slot(self, sample: usize, own: usize) -> usize {
        let below = own & ((1 << self.start) - 1);
        (own - below) << self.count | sample << self.start | below
    }

    /// One sample's slots, from the group's.
    pub fn select(self, sample: usize, slots: &[f64]) -> Vec<f64> {
        (0..slots.len() >> self.count).map(|own| slots[self.slot(sample, own)]).collect()
    }
}

impl Layout {
    /// Where its samples sit.
    pub fn sample_bits(&self) -> SampleBits {
        let is_sample = |bit: &Bit| *bit == Bit::Sample;
        SampleBits {
            start: self.slot_bits.iter().position(is_sample).unwrap_or(0) as u8,
            count: self.slot_bits.iter().filter(|bit| is_sample(bit)).count() as u8,
        }
    }

    /// The layout of one sample's own slots.
    pub fn of_one_sample(&self) -> Self {
        let slot_bits = self.slot_bits.iter().copied().filter(|&bit| bit != Bit::Sample);
        Self { slot_bits: slot_bits.collect(), ..self.clone() }
    }

    /// The inverse of [`Self::of_one_sample`].
    pub fn with_samples(mut self, SampleBits { start, count }: SampleBits) -> Self {
        let at = usize::from(start);
        self.slot_bits.splice(at..at, std::iter::repeat_n(Bit::Sample, count.into()));
        self
    }

    /// log2 of the period of a plaintext in this layout. All samples meet the same weights, so
    /// samples in the highest bits make it short.
    pub fn log_plaintext_period(&self) -> u8 {
        let period = &self.slot_bits[..usize::from(self.log_period())];
        period.iter().rposition(|&bit| bit != Bit::Sample).map_or(0, |top| top as u8 + 1)
    }
}
