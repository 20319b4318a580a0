//! Shares a GPU's memory out among ciphertexts, keys and weights, in that order.

use hyphen_kernels::{Cuda, Ring};
use hyphen_plans::Plan;
use hyphen_plans::memory::{Footprint, Storage, footprint};
use hyphen_plans::weights::PlaintextId;

use crate::Error;

/// The most inputs that run side by side, and the most that their ciphertexts take. Beyond either,
/// their launches fill a card already.
const WIDEST: u64 = 16;
const WIDEST_BYTES: u64 = 4 << 30;
/// One part in this many of the card is for scratch space, and for launches that are held back.
const SCRATCH_SHARE: u64 = 8;

/// A plan's rings on one card.
pub(super) struct Card {
    pub rings: Vec<Cuda>,
    /// How many inputs run side by side.
    pub width: usize,
    /// The predicted peak of main memory.
    pub host_bytes: u64,
    /// What keys and weights must leave free.
    set_aside: u64,
    key_bytes: u64,
}

impl Card {
    /// `rings` have the keys that will be held, and `sharers` plans get equal parts of the card.
    /// `held` says how main memory would hold the plaintexts, and is changed to suit the card.
    pub fn new(
        devices: Vec<Cuda>,
        sharers: usize,
        plan: &Plan,
        rings: &[Ring],
        held: &mut Footprint,
    ) -> Result<Self, Error> {
        let (whole, key_bytes) = (devices[0].room(), Ring::key_bytes(rings)?.expanded);
        let room = whole / sharers.max(1) as u64;
        // A quarter is added for gaps in the pool.
        let each = held.ciphertext_bytes.iter().sum::<u64>().max(4) / 4 * 5;
        let for_weights = room.saturating_sub(room / SCRATCH_SHARE + each + key_bytes);
        let spare = for_weights.saturating_sub(held.weight_bytes);
        let more = ((spare / 2).min(WIDEST_BYTES) / each).min(WIDEST - 1);

        // What a small card cannot hold even compact is better streamed than encoded again.
        let on_card = footprint(plan, Some(held.least_bytes + for_weights));
        let is_kept = |footprint: &Footprint, id| footprint.storage(id) != Storage::OnTheWay;
        let mut ids = (0..plan.weights.plaintexts.len() as u32).map(PlaintextId);
        let mut host_bytes = held.peak_bytes;
        if ids.all(|id| is_kept(&on_card, id) || !is_kept(held, id)) {
            (host_bytes, *held) = (held.least_bytes, on_card);
        }
        let set_aside = whole - room + room / SCRATCH_SHARE + (1 + more) * each;
        let card =
            Self { rings: devices, width: 1 + more as usize, host_bytes, set_aside, key_bytes };
        card.keep_room_for_keys(false);
        Ok(card)
    }

    /// Weights that are loaded before any keys must leave room for one set of them.
    pub fn keep_room_for_keys(&self, keep: bool) {
        self.rings[0].set_aside(self.set_aside + if keep { self.key_bytes } else { 0 });
    }
}
