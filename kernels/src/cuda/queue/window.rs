//! The launches that have not been issued yet.
//!
//! A small launch leaves most of a card idle. So each new one joins the earliest launch of its
//! kernel that comes after all that it depends on, be that for another instruction or another input.

use std::collections::{BTreeMap, VecDeque};

use super::launch::{Access, Address, Launch};

/// Several times the launches of the longest instruction, but for a bootstrap.
const MOST_LAUNCHES: usize = 128;
/// Those that stay whatever memory they hold, for the next streamed copy to run beside.
const LEAST_LAUNCHES: usize = 2;

pub struct Window {
    pending: VecDeque<Pending>,
    /// The number of the first pending launch.
    first: usize,
    /// For each allocation that a pending launch names.
    uses: BTreeMap<Address, Uses>,
    /// The memory that only pending launches keep allocated, and the most that they may.
    held_bytes: usize,
    most_bytes: usize,
}

pub struct Pending {
    pub launch: Launch,
    /// The allocations that it names.
    pub allocations: Vec<Address>,
    /// Those to free after it.
    pub frees: Vec<Address>,
    held_bytes: usize,
}

/// One past the numbers of the last launches that write an allocation, and that name it at all.
#[derive(Clone, Copy, Default)]
struct Uses {
    written: usize,
    named: usize,
}

impl Window {
    pub fn new(most_bytes: usize) -> Self {
        Self {
            pending: VecDeque::new(),
            first: 0,
            uses: BTreeMap::new(),
            held_bytes: 0,
            most_bytes,
        }
    }

    /// Adds a launch with the allocations that it names. Unless it `may_advance`, it comes last.
    pub fn push(&mut self, launch: Launch, accesses: &[(Address, Access)], may_advance: bool) {
        let after = |&(allocation, access): &(Address, Access)| {
            let uses = self.uses.get(&allocation).copied().unwrap_or_default();
            if access == Access::Write { uses.named } else { uses.written }
        };
        let earliest = accesses.iter().map(after).max().unwrap_or(0).saturating_sub(self.first);
        let end = self.pending.len();
        let mut places = if may_advance { earliest..end } else { end..end };
        let place = places.find(|&place| self.pending[place].launch.absorb(&launch)).unwrap_or(end);
        if place == end {
            let (allocations, frees) = Default::default();
            self.pending.push_back(Pending { launch, allocations, frees, held_bytes: 0 });
        }
        for &(allocation, access) in accesses {
            self.pending[place].allocations.push(allocation);
            let uses = self.uses.entry(allocation).or_default();
            uses.named = uses.named.max(self.first + place + 1);
            if access == Access::Write {
                uses.written = uses.named;
            }
        }
    }

    /// Whether a pending launch still needs an allocation, and will have it freed.
    pub fn defer_free(&mut self, allocation: Address, bytes: usize) -> bool {
        let Some(uses) = self.uses.get(&allocation) else { return false };
        let last = &mut self.pending[uses.named - 1 - self.first];
        last.frees.push(allocation);
        last.held_bytes += bytes;
        self.held_bytes += bytes;
        true
    }

    pub fn is_overfull(&self) -> bool {
        let most = if self.held_bytes > self.most_bytes { LEAST_LAUNCHES } else { MOST_LAUNCHES };
        self.pending.len() > most
    }

    /// The oldest launch.
    pub fn pop(&mut self) -> Option<Pending> {
        let oldest = self.pending.pop_front()?;
        self.first += 1;
        self.held_bytes -= oldest.held_bytes;
        for allocation in &oldest.allocations {
            if self.uses.get(allocation).is_some_and(|uses| uses.named == self.first) {
                self.uses.remove(allocation);
            }
        }
        Some(oldest)
    }
}
