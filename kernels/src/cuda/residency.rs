//! The share of the card that keys and weights may keep. What comes later is streamed at each use.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// Clones share the account.
#[derive(Clone, Default)]
pub(super) struct Residency(Arc<Account>);

#[derive(Default)]
struct Account {
    limit: AtomicU64,
    leased: AtomicU64,
}

/// The right to keep some bytes on the card, until it is dropped.
pub(super) struct Lease {
    account: Arc<Account>,
    bytes: u64,
}

impl Residency {
    pub fn set_limit(&self, bytes: u64) {
        self.0.limit.store(bytes, Relaxed);
    }

    pub fn lease(&self, bytes: usize) -> Option<Lease> {
        let (bytes, limit) = (bytes as u64, self.0.limit.load(Relaxed));
        let more = |leased| Some(leased + bytes).filter(|&total| total <= limit);
        self.0.leased.fetch_update(Relaxed, Relaxed, more).ok()?;
        Some(Lease { account: Arc::clone(&self.0), bytes })
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.account.leased.fetch_sub(self.bytes, Relaxed);
    }
}
