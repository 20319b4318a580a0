//! The placements of a batch: how many samples share a ciphertext, and in which bits.

use hyphen_plans::memory::planning_bytes;
use hyphen_plans::tensor::SampleBits;

use super::task::Task;
use super::variants::least_depth;
use crate::ir::{Network, Op};
use crate::packing::{InputPlacement, bits_for};
use crate::schedule::Scale;

/// A slot takes two coefficients in each of two polynomials.
const BYTES_A_SLOT_AND_LIMB: usize = 32;
/// A deep network's tensors are taken to have this many limbs, and a group this many tensors.
const USUAL_LIMBS: usize = 12;
const LIVE_TENSORS: usize = 3;

/// Which end of the slot index the samples take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Rotations wrap round within each sample, as they do for one input.
    Low,
    /// Plaintexts are short, and so are quick and small.
    High,
}

/// The sizes of group to try for one network, ring and end.
pub struct Ladder<'a> {
    network: &'a Network,
    log_slots: u8,
    end: End,
    /// log2 of the largest group that is of use, and might fit in memory.
    pub most: u8,
}

impl<'a> Ladder<'a> {
    /// None without `--batch`.
    pub fn all(task: Task, network: &'a Network, log_slots: u8) -> Vec<Self> {
        let limbs = (least_depth(network) + 1).min(USUAL_LIMBS);
        let each = largest_volume(network, 0) * limbs * BYTES_A_SLOT_AND_LIMB * LIVE_TENSORS;
        let fitting = (planning_bytes(task.options.memory) / each as u64).max(1).ilog2() as u8;
        let wanted = bits_for(task.options.batch.unwrap_or(1).min(1 << log_slots));
        let most = wanted.min(fitting);
        // At the precise scale, the guard has no bits to spare for the mask that the high end needs.
        let has_series = network.ids().any(|id| matches!(network[id].op, Op::Chebyshev(_)));
        let allows = |end: &End| match end {
            End::Low => most > 0,
            End::High => most > 0 && (task.full_scale == Scale::WORKING || !has_series),
        };
        let ends = [End::High, End::Low].into_iter().filter(allows);
        ends.map(|end| Self { network, log_slots, end, most }).collect()
    }

    /// The likeliest size. Long plaintexts multiply with the group, so theirs just fills a ciphertext.
    pub fn first(&self) -> u8 {
        match self.end {
            End::High => self.most,
            End::Low => {
                let own = bits_for(largest_volume(self.network, 1));
                self.log_slots.saturating_sub(own).clamp(1, self.most)
            }
        }
    }

    pub fn placement(&self, count: u8) -> InputPlacement {
        let (network, log_slots) = (self.network, self.log_slots);
        let start = if self.end == End::High { log_slots - count } else { 0 };
        let image = network[network.input()].shape;
        let [rows, columns] = [image.rows, image.columns].map(bits_for);
        // A window reads its neighbours, so what the slots cannot hold is a tile of them.
        let slides = network.ids().any(|id| network.is_convolution(id));
        let excess = if slides { (rows + columns + count).saturating_sub(log_slots) } else { 0 };
        let of_rows = excess.div_ceil(2).max(excess.saturating_sub(columns)).min(rows);
        let (phases, samples) = ([of_rows, excess - of_rows], SampleBits { start, count });
        InputPlacement { log_slots, inner: 0, phases, segments: 0, samples }
    }
}

/// Of the tensors from the `first` node on.
fn largest_volume(network: &Network, first: usize) -> usize {
    network.ids().skip(first).map(|id| network[id].shape.volume()).max().unwrap_or(1)
}
