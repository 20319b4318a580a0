//! The slots of a plan's plaintexts, kept from their first use as far as memory allows.

use std::borrow::Cow;
use std::sync::OnceLock;

use hyphen_plans::noise;
use hyphen_plans::weights::{LEAST_LOG_PERIOD, PlaintextId, Weights};

use super::gaussian::Gaussian;
use super::slots::{add_products, rotated};

/// One period of real parts, then one of any imaginary parts. Weights are `f32`, so nothing is lost.
pub(super) type Cached = OnceLock<Vec<f32>>;

const LEAST_RUN: usize = 1 << LEAST_LOG_PERIOD;

#[derive(Clone, Copy)]
pub(super) struct Plaintexts<'a> {
    pub weights: &'a Weights,
    /// Covers the first plaintexts only.
    pub cache: &'a [Cached],
    /// Whether slots carry the noise of their encoding.
    pub noisy: bool,
}

impl<'a> Plaintexts<'a> {
    /// Empty places for as many of the first plaintexts as fit in `room` bytes.
    pub fn cache(weights: &Weights, mut room: u64) -> Vec<Cached> {
        let fits = |&id: &PlaintextId| {
            let parts = u64::from(weights.original(id).1 == 0) + u64::from(weights.is_complex(id));
            let bytes = parts * (4 << weights.log_period(id).max(LEAST_LOG_PERIOD));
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
            return Cow::Owned(rotated(&self.get(original), step));
        }
        let make = || {
            let parts =
                [self.weights.slots(id)].into_iter().chain(self.weights.imaginary_slots(id));
            let mut slots = Vec::new();
            for part in self.encoded(id, parts.collect()) {
                // Products run one period at a time, which is slow for a very short one.
                for _ in 0..(LEAST_RUN / part.len()).max(1) {
                    slots.extend(part.iter().map(|&slot| slot as f32));
                }
            }
            slots
        };
        match self.cache.get(id.0 as usize) {
            Some(cached) => Cow::Borrowed(cached.get_or_init(make)),
            None => Cow::Owned(make()),
        }
    }

    /// Adds the noise of rounding to a plaintext's `parts`. It is the same at every use, and a
    /// complex plaintext shares it between the two.
    pub fn encoded(self, id: PlaintextId, mut parts: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        if self.noisy {
            let (gaussian, log_period) =
                (Gaussian::new(&id.0.to_le_bytes()), self.weights.log_period(id));
            let variance =
                noise::at_scale(noise::encoding(log_period), self.scale(id)) / parts.len() as f64;
            parts.iter_mut().for_each(|part| gaussian.add(part, 1 << LEAST_LOG_PERIOD, variance));
        }
        parts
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
