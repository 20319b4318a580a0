//! The share of the card that keys and weights may keep. What comes later is streamed at each use.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// The bytes that are still to be had. Clones share them.
#[derive(Clone)]
pub(super) struct Residency(Arc<AtomicU64>);

/// The right to keep some bytes on the card, until it is dropped.
pub(super) struct Lease {
    left: Arc<AtomicU64>,
    bytes: u64,
}

impl Residency {
    pub fn new(bytes: u64) -> Self {
        Self(Arc::new(AtomicU64::new(bytes)))
    }

    pub fn lease(&self, bytes: usize) -> Option<Lease> {
        let bytes = bytes as u64;
        self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(bytes)).ok()?;
        Some(Lease { left: Arc::clone(&self.0), bytes })
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.left.fetch_add(self.bytes, Relaxed);
    }
}
