//! The slots of a plan's plaintexts, kept from their first use as far as memory allows.

use std::borrow::Cow;
use std::sync::OnceLock;

use hyphen_plans::weights::{PlaintextId, Weights};

use super::slots::add_products;

/// One period of real parts, then one of any imaginary parts. Weights are `f32`, so nothing is lost.
pub(super) type Cached = OnceLock<Vec<f32>>;

#[derive(Clone, Copy)]
pub(super) struct Plaintexts<'a> {
    pub weights: &'a Weights,
    /// Covers the first plaintexts only.
    pub cache: &'a [Cached],
}

impl<'a> Plaintexts<'a> {
    /// Empty places for as many of the first plaintexts as fit in `room` bytes.
    pub fn cache(weights: &Weights, mut room: u64) -> Vec<Cached> {
        let fits = |&id: &PlaintextId| {
            let parts = u64::from(weights.original(id).1 == 0) + u64::from(weights.is_complex(id));
            let bytes = parts * (4 << weights.log_period(id));
            room.checked_sub(bytes).map(|left| room = left).is_some()
        };
        let ids = (0..weights.plaintexts.len() as u32).map(PlaintextId);
        ids.take_while(fits).map(|_| Cached::new()).collect()
    }

    pub fn scale(self, id: PlaintextId) -> u8 {
        self.weights.plaintexts[id.0 as usize].scale
    }

    /// The slots, laid out as in [`Cached`].
    pub fn get(self, id: PlaintextId) -> Cow<'a, [f32]> {
        if let (original, step @ 1..) = self.weights.original(id) {
            let slots = self.get(original);
            let (front, back) = slots.split_at(step as usize % slots.len());
            return Cow::Owned([back, front].concat());
        }
        let make = || {
            let imaginary = self.weights.imaginary_slots(id).unwrap_or_default();
            self.weights.slots(id).iter().chain(&imaginary).map(|&slot| slot as f32).collect()
        };
        match self.cache.get(id.0 as usize) {
            Some(cached) => Cow::Borrowed(cached.get_or_init(make)),
            None => Cow::Owned(make()),
        }
    }

    /// The sum of slots times real plaintexts.
    pub fn sum(self, terms: &[(&[f64], PlaintextId)]) -> Vec<f64> {
        let mut sum = vec![0.0];
        let (fours, rest) = terms.as_chunks::<4>();
        fours.iter().for_each(|four| self.add_weighted(&mut sum, four));
        rest.iter().for_each(|&one| self.add_weighted(&mut sum, &[one]));
        sum
    }

    fn add_weighted<const N: usize>(self, sum: &mut Vec<f64>, terms: &[(&[f64], PlaintextId); N]) {
        let terms = terms.map(|(x, id)| (x, self.get(id)));
        add_products(sum, terms.each_ref().map(|(x, plain)| (*x, &plain[..])));
    }
}
