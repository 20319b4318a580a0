//! The plan's plaintexts on a device, each held as the memory budget allows.

use std::collections::HashMap;

use hyphen_kernels::{Device, Evaluator, Plaintext};
use hyphen_plans::memory::ENCODING_CHUNK;
use hyphen_plans::weights::{PlaintextId, Weights};
use rayon::prelude::*;

use crate::Error;

/// The plaintexts that are kept between inputs.
pub(super) struct Plaintexts<D: Device> {
    pub kept: Vec<Option<Plaintext<D>>>,
    /// Which of them are kept in NTT form.
    pub expanded: Vec<bool>,
}

/// The plaintexts, as an instruction reads them in its ring.
pub(super) struct InRing<'a, D: Device> {
    plaintexts: &'a Plaintexts<D>,
    pub weights: &'a Weights,
    pub evaluator: &'a Evaluator<D>,
}

/// The kept plaintexts, and a few more that were made for one instruction.
pub(super) struct Fetched<'a, D: Device> {
    kept: &'a [Option<Plaintext<D>>],
    passing: HashMap<PlaintextId, Plaintext<D>>,
}

impl<D: Device> Plaintexts<D> {
    pub fn in_ring<'a>(
        &'a self,
        weights: &'a Weights,
        evaluator: &'a Evaluator<D>,
    ) -> InRing<'a, D> {
        InRing { plaintexts: self, weights, evaluator }
    }
}

impl<'a, D: Device> InRing<'a, D> {
    fn is_kept(&self, id: PlaintextId) -> bool {
        self.plaintexts.kept[id.0 as usize].is_some()
    }

    /// How many of the first `sums` have few enough plaintexts to encode that all fit in memory.
    pub fn fitting<'s, T: 's>(&self, sums: impl Iterator<Item = &'s [(T, PlaintextId)]>) -> usize {
        let mut count = 0;
        let fitting = sums.take_while(|sum| {
            count += sum.iter().filter(|term| !self.is_kept(term.1)).count();
            count <= ENCODING_CHUNK
        });
        fitting.count()
    }

    /// Encodes those of `ids` that are not kept, in parallel.
    pub fn fetch(&self, ids: impl Iterator<Item = PlaintextId>) -> Result<Fetched<'a, D>, Error> {
        let Self { plaintexts, weights, evaluator } = *self;
        let mut missing: Vec<_> = ids.filter(|&id| !self.is_kept(id)).collect();
        missing.sort_unstable();
        missing.dedup();
        let encoded = missing.into_par_iter().map(|id| Ok((id, encode(weights, id, evaluator)?)));
        Ok(Fetched { kept: &plaintexts.kept, passing: encoded.collect::<Result<_, Error>>()? })
    }

    /// Expands those of `ids` that are not kept so, in parallel.
    pub fn fetch_expanded(
        &self,
        mut ids: Vec<PlaintextId>,
        level: u8,
    ) -> Result<Fetched<'a, D>, Error> {
        let Self { plaintexts: Plaintexts { kept, expanded }, weights, evaluator } = *self;
        ids.retain(|id| !expanded[id.0 as usize]);
        let expanded = ids.into_par_iter().map(|id| match &kept[id.0 as usize] {
            Some(compact) => Ok((id, evaluator.expand(compact, level))),
            None => Ok((id, evaluator.expand(&encode(weights, id, evaluator)?, level))),
        });
        Ok(Fetched { kept, passing: expanded.collect::<Result<_, Error>>()? })
    }
}

impl<D: Device> Fetched<'_, D> {
    pub fn get(&self, id: PlaintextId) -> &Plaintext<D> {
        self.passing.get(&id).or(self.kept[id.0 as usize].as_ref()).expect("it was fetched")
    }

    /// The same terms, with their plaintexts looked up.
    pub fn terms<T: Copy>(&self, terms: &[(T, PlaintextId)]) -> Vec<(T, &Plaintext<D>)> {
        terms.iter().map(|&(other, id)| (other, self.get(id))).collect()
    }
}

pub(super) fn encode<D: Device>(
    weights: &Weights,
    id: PlaintextId,
    evaluator: &Evaluator<D>,
) -> Result<Plaintext<D>, Error> {
    let (real, log_scale) = (weights.slots(id), weights.plaintexts[id.0 as usize].scale.into());
    Ok(match weights.imaginary_slots(id) {
        None => evaluator.encode(&real, log_scale)?,
        Some(imaginary) => evaluator.encode_complex(&real, &imaginary, log_scale)?,
    })
}
