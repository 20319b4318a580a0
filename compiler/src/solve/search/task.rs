//! What every part of the search is given.

use hyphen_plans::costs::CostTable;

use crate::ir::Circuit;
use crate::options::{Options, Packing};
use crate::packing::InputPlacement;
use crate::schedule::Scale;
use crate::solve::costed::{KnownSlots, Scales};

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub circuit: &'a Circuit,
    /// That of a tensor which shares no prime.
    pub full_scale: Scale,
    pub options: &'a Options,
    pub costs: &'a CostTable,
    /// The budget for the columns' noise.
    pub noise: f64,
    /// Whether to use double hoisting and several rings.
    pub hoists: bool,
}

impl Task<'_> {
    pub fn scales(&self, InputPlacement { log_slots, samples, .. }: InputPlacement) -> Scales {
        if self.options.packing != Packing::Auto || self.full_scale != Scale::WORKING {
            return Scales::uniform(&self.circuit.network, self.full_scale);
        }
        let is_on_top = samples.start + samples.count == log_slots;
        let plaintext = if is_on_top { samples.start } else { log_slots };
        let slots = (samples.count > 0).then_some(KnownSlots { ciphertext: log_slots, plaintext });
        Scales::sharing_primes(self.circuit, slots)
    }
}
