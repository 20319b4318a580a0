//! Moves plaintexts between storages until they fit a budget.

use crate::weights::Storage;

/// One plaintext that some instruction reads.
#[derive(Clone, Copy, Debug)]
pub(super) struct Item {
    pub storage: Storage,
    pub compact_bytes: u64,
    pub expanded_bytes: u64,
}

/// All of a plan's plaintexts, those most worth keeping first.
pub(super) struct Holdings {
    pub items: Vec<Item>,
    /// What encoding on the way takes, if any plaintext needs it.
    pub chunk_bytes: u64,
}

impl Item {
    fn bytes(self, storage: Storage) -> u64 {
        match storage {
            Storage::Expanded => self.expanded_bytes,
            Storage::Compact => self.compact_bytes,
            Storage::OnTheWay => 0,
        }
    }
}

impl Holdings {
    fn held_bytes(&self) -> u64 {
        self.items.iter().map(|item| item.bytes(item.storage)).sum()
    }

    pub fn bytes(&self) -> u64 {
        let encodes = self.items.iter().any(|item| item.storage == Storage::OnTheWay);
        self.held_bytes() + if encodes { self.chunk_bytes } else { 0 }
    }

    /// Gives up expansion first, since that frees the most for the least time.
    pub fn shrink_to(&mut self, room: u64) {
        self.demote(Storage::Expanded, Storage::Compact, self.bytes().saturating_sub(room));
        if self.bytes() > room {
            let excess = (self.held_bytes() + self.chunk_bytes).saturating_sub(room);
            self.demote(Storage::Compact, Storage::OnTheWay, excess);
        }
    }

    /// Keeps all compact first, which saves encoding them for each input.
    pub fn grow_to(&mut self, room: u64) {
        let kept = |item: &Item| item.bytes(item.storage).max(item.compact_bytes);
        let all_fit = self.items.iter().map(kept).sum::<u64>() <= room;
        let room = if all_fit { room } else { room.saturating_sub(self.chunk_bytes) };
        let mut bytes = self.held_bytes();
        for (from, to) in
            [(Storage::OnTheWay, Storage::Compact), (Storage::Compact, Storage::Expanded)]
        {
            for item in self.items.iter_mut().filter(|item| item.storage == from) {
                let growth = item.bytes(to) - item.bytes(from);
                if bytes + growth <= room {
                    (bytes, item.storage) = (bytes + growth, to);
                }
            }
        }
    }

    fn demote(&mut self, from: Storage, to: Storage, mut excess: u64) {
        for item in self.items.iter_mut().rev().filter(|item| item.storage == from) {
            if excess > 0 {
                excess = excess.saturating_sub(item.bytes(from) - item.bytes(to));
                item.storage = to;
            }
        }
    }
}
