//! The key sets that are in memory. The one that was used longest ago makes way first.

use std::collections::VecDeque;
use std::time::SystemTime;

use hyphen_runtime_core::{EncodedPlan, Error, Progress, Server};

use super::failure::Failure;
use crate::protocol::{Code, Size};
use crate::server::shared::Shared;
use crate::server::store::KeysId;

struct Entry {
    id: KeysId,
    model: usize,
    stamp: Option<SystemTime>,
    bytes: u64,
    server: Server,
}

pub struct KeyCache<'a> {
    shared: &'a Shared,
    /// In the catalog's order.
    plans: Vec<EncodedPlan>,
    capacity: u64,
    /// The most recently used is last.
    entries: VecDeque<Entry>,
}

impl<'a> KeyCache<'a> {
    /// It always has room for one key set of any model, which the budget has allowed for.
    pub fn new(shared: &'a Shared, plans: Vec<EncodedPlan>, room: u64) -> Self {
        let sets = shared.catalog.models.iter().flat_map(|model| model.plan.interface.key_bytes());
        let largest = sets.map(|bytes| bytes.in_memory).max().unwrap_or(0);
        let capacity = room.max(largest);
        tracing::info!("keys may take {}, and one set takes {}", Size(capacity), Size(largest));
        Self { shared, plans, capacity, entries: VecDeque::new() }
    }

    pub fn server(
        &mut self,
        id: KeysId,
        model: usize,
        progress: &mut dyn Progress,
    ) -> Result<&Server, Failure> {
        self.drop_stale();
        let index = self.entries.iter().position(|entry| entry.id == id && entry.model == model);
        let entry = match index.and_then(|index| self.entries.remove(index)) {
            Some(entry) => entry,
            None => self.load(id, model, progress)?,
        };
        self.entries.push_back(entry);
        Ok(&self.entries[self.entries.len() - 1].server)
    }

    /// Frees the keys that were deleted or replaced.
    pub fn drop_stale(&mut self) {
        let before = self.bytes();
        self.entries.retain(|entry| self.shared.keys.stamp(&entry.id) == entry.stamp);
        self.shared.metrics.cached_key_bytes.dec_by((before - self.bytes()) as i64);
    }

    fn load(
        &mut self,
        id: KeysId,
        model: usize,
        progress: &mut dyn Progress,
    ) -> Result<Entry, Failure> {
        let Shared { keys: store, metrics, .. } = self.shared;
        let (stamp, keys) = (store.stamp(&id), store.open(&id)?);
        let bytes = keys.memory_bytes()?;
        if bytes > self.capacity {
            let cause = format!(
                "these keys take {}, and the server has {} for keys; make new ones for this model",
                Size(bytes),
                Size(self.capacity)
            );
            return Err(Code::TooLarge.because(cause).into());
        }
        while self.bytes() + bytes > self.capacity
            && let Some(oldest) = self.entries.pop_front()
        {
            metrics.cached_key_bytes.dec_by(oldest.bytes as i64);
        }
        let server = self.plans[model].server(keys, progress).map_err(|error| match error {
            Error::File(error) => Failure::Refused(store.discard_if_damaged(&id, error.into())),
            other => Failure::Runtime(other),
        })?;
        metrics.key_loads.inc();
        metrics.cached_key_bytes.inc_by(bytes as i64);
        Ok(Entry { id, model, stamp, bytes, server })
    }

    fn bytes(&self) -> u64 {
        self.entries.iter().map(|entry| entry.bytes).sum()
    }
}
