//! Encodes the plaintexts that are kept between inputs.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use hyphen_kernels::{Device, Evaluator, Plaintext};
use hyphen_plans::Plan;
use hyphen_plans::memory::{ENCODING_CHUNK, Footprint, Storage};
use hyphen_plans::weights::PlaintextId;
use rayon::prelude::*;

use super::plaintexts::{Plaintexts, encode};
use crate::progress::Meter;
use crate::{Error, Progress, Stage};

/// The plaintexts that have been made so far.
pub(super) struct Preparation<D: Device>(Vec<OnceLock<Plaintext<D>>>);

/// What plaintexts are made from. The evaluators need no keys.
pub(super) struct Sources<'a, D: Device> {
    pub plan: &'a Plan,
    pub footprint: &'a Footprint,
    pub evaluators: &'a [Evaluator<D>],
}

impl<D: Device> Preparation<D> {
    pub fn new(plan: &Plan) -> Self {
        Self(plan.weights.plaintexts.iter().map(|_| OnceLock::new()).collect())
    }

    fn make(&self, sources: &Sources<D>, index: usize) -> Result<(), Error> {
        let (&Sources { plan, footprint, evaluators }, id) = (sources, PlaintextId(index as u32));
        if footprint.storage(id) == Storage::OnTheWay || self.0[index].get().is_some() {
            return Ok(());
        }
        let evaluator = &evaluators[plan.interface.ring_index(plan.weights.log_n(id))];
        let (compact, level) = (encode(&plan.weights, id, evaluator)?, footprint.level(id));
        self.0[index].get_or_init(|| match footprint.storage(id) {
            Storage::Expanded if footprint.is_extended(id) => {
                evaluator.expand_extended(&compact, level)
            }
            Storage::Expanded => evaluator.expand(&compact, level),
            _ => compact,
        });
        Ok(())
    }

    /// Makes what it can on the other threads, for as long as the serial `work` takes.
    pub fn during<T>(&self, sources: &Sources<D>, work: impl FnOnce() -> T) -> T {
        let next = AtomicUsize::new(0);
        rayon::in_place_scope(|scope| {
            for _ in 1..rayon::current_num_threads() {
                scope.spawn(|_| {
                    let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                    // `finish` meets the same failure again, and reports it.
                    let mut indices = indices.take_while(|&index| index < self.0.len());
                    _ = indices.try_for_each(|index| self.make(sources, index));
                });
            }
            let result = work();
            next.fetch_max(self.0.len(), Ordering::Relaxed);
            result
        })
    }

    /// Makes the rest.
    pub fn finish(
        self,
        sources: &Sources<D>,
        progress: &mut dyn Progress,
    ) -> Result<Plaintexts<D>, Error> {
        let count = self.0.len();
        let mut meter = Meter::start(progress, Stage::Prepare, count as f64)?;
        for first in (0..count).step_by(ENCODING_CHUNK) {
            let chunk = first..count.min(first + ENCODING_CHUNK);
            chunk.clone().into_par_iter().try_for_each(|index| self.make(sources, index))?;
            meter.advance(chunk.len() as f64)?;
        }
        let storage = (0..count as u32).map(|id| sources.footprint.storage(PlaintextId(id)));
        Ok(Plaintexts {
            kept: self.0.into_iter().map(OnceLock::into_inner).collect(),
            expanded: storage.map(|storage| storage == Storage::Expanded).collect(),
        })
    }
}
