//! Divides `--memory` between workers, models and keys.
//!
//! Weights come first, since every job gains from them. Each model's share covers one key set,
//! and whatever the weights leave holds more.

use hyphen_plans::memory::{footprint, planning_bytes};
use hyphen_runtime_core::{Error, memory};

use crate::server::catalog::Catalog;

/// Connections, their buffers and one header that is being decoded.
const SERVICE_BYTES: u64 = 8 << 20;

/// One worker's memory.
#[derive(Clone)]
pub struct Budget {
    bytes: u64,
    /// For each model. `None` leaves a lone model as its compiler planned it.
    pub shares: Vec<Option<u64>>,
}

impl Budget {
    pub fn divide(catalog: &Catalog, workers: usize, chosen: Option<u64>) -> Result<Self, Error> {
        let footprints = catalog.models.iter().map(|model| footprint(&model.plan, None));
        let needs: Vec<_> = footprints.map(|each| (each.least_bytes, each.peak_bytes)).collect();
        let least: u64 = needs.iter().map(|need| need.0).sum();
        let wanted: u64 = needs.iter().map(|need| need.1).sum();
        let total = memory::budget(least * workers as u64 + SERVICE_BYTES, chosen)?;
        let bytes = (total - SERVICE_BYTES) / workers as u64;
        let is_alone = chosen.is_none() && workers * needs.len() == 1;
        let share = |&(own, peak): &(u64, u64)| {
            let spare = u128::from(bytes - least) * u128::from(peak) / u128::from(wanted);
            (!is_alone).then_some(own + spare as u64)
        };
        Ok(Self { bytes, shares: needs.iter().map(share).collect() })
    }

    /// The room for keys, once the models have taken `encoded` bytes.
    pub fn for_keys(&self, encoded: u64) -> u64 {
        planning_bytes(Some(self.bytes)).saturating_sub(encoded)
    }
}
