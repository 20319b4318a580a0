//! The plan's plaintexts on a device, each held as the memory budget allows.

use std::collections::HashMap;

use hyphen_kernels::{Device, Evaluator, Plaintext};
use hyphen_plans::Plan;
use hyphen_plans::memory::{ENCODING_BATCH, Footprint, Storage};
use hyphen_plans::weights::{PlaintextId, Weights};
use rayon::prelude::*;

use crate::progress::Meter;
use crate::{Error, Progress, Stage};

/// The plaintexts that are kept between inputs.
pub(super) struct Plaintexts<D: Device> {
    kept: Vec<Option<Plaintext<D>>>,
    expanded: Vec<bool>,
}

/// The kept plaintexts, and a few more that were made for one instruction.
pub(super) struct Batch<'a, D: Device> {
    kept: &'a [Option<Plaintext<D>>],
    passing: HashMap<PlaintextId, Plaintext<D>>,
}

impl<D: Device> Plaintexts<D> {
    pub fn prepare(
        plan: &Plan,
        footprint: &Footprint,
        evaluator: &Evaluator<D>,
        progress: &mut dyn Progress,
    ) -> Result<Self, Error> {
        let ids: Vec<_> = (0..plan.weights.plaintexts.len() as u32).map(PlaintextId).collect();
        let mut meter = Meter::start(progress, Stage::Prepare, ids.len() as f64)?;
        let prepare = |&id: &PlaintextId| {
            let compact = || encode(&plan.weights, id, evaluator);
            Ok(match footprint.storage(id) {
                Storage::Expanded => Some(evaluator.expand(&compact()?, footprint.level(id))),
                Storage::Compact => Some(compact()?),
                Storage::OnTheWay => None,
            })
        };
        let mut kept = Vec::with_capacity(ids.len());
        for batch in ids.chunks(ENCODING_BATCH) {
            kept.extend(batch.par_iter().map(prepare).collect::<Result<Vec<_>, Error>>()?);
            meter.advance(batch.len() as f64)?;
        }
        let expanded = ids.iter().map(|&id| footprint.storage(id) == Storage::Expanded).collect();
        Ok(Self { kept, expanded })
    }

    pub fn is_kept(&self, id: PlaintextId) -> bool {
        self.kept[id.0 as usize].is_some()
    }

    /// Encodes those of `ids` that are not kept, in parallel.
    pub fn fetch(
        &self,
        ids: impl Iterator<Item = PlaintextId>,
        weights: &Weights,
        evaluator: &Evaluator<D>,
    ) -> Result<Batch<'_, D>, Error> {
        let mut missing: Vec<_> = ids.filter(|&id| !self.is_kept(id)).collect();
        missing.sort_unstable();
        missing.dedup();
        let encoded = missing.into_par_iter().map(|id| Ok((id, encode(weights, id, evaluator)?)));
        Ok(Batch { kept: &self.kept, passing: encoded.collect::<Result<_, Error>>()? })
    }

    /// Expands those of `ids` that are not kept so, in parallel.
    pub fn fetch_expanded(
        &self,
        mut ids: Vec<PlaintextId>,
        level: u8,
        weights: &Weights,
        evaluator: &Evaluator<D>,
    ) -> Result<Batch<'_, D>, Error> {
        ids.retain(|id| !self.expanded[id.0 as usize]);
        let expanded = ids.into_par_iter().map(|id| match &self.kept[id.0 as usize] {
            Some(compact) => Ok((id, evaluator.expand(compact, level))),
            None => Ok((id, evaluator.expand(&encode(weights, id, evaluator)?, level))),
        });
        Ok(Batch { kept: &self.kept, passing: expanded.collect::<Result<_, Error>>()? })
    }
}

impl<D: Device> Batch<'_, D> {
    pub fn get(&self, id: PlaintextId) -> &Plaintext<D> {
        self.passing.get(&id).or(self.kept[id.0 as usize].as_ref()).expect("it was fetched")
    }
}

fn encode<D: Device>(
    weights: &Weights,
    id: PlaintextId,
    evaluator: &Evaluator<D>,
) -> Result<Plaintext<D>, Error> {
    Ok(evaluator.encode(&weights.slots(id), weights.plaintexts[id.0 as usize].scale.into())?)
}
