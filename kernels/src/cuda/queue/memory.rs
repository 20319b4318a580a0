//! Memory on the card, and page-locked memory that is streamed to it.

use std::sync::Arc;

use super::launch::Address;
use super::stream::Stream;
use crate::cuda::driver::Locked;
use crate::cuda::error::CudaError;

/// Memory on the card. It may be dropped as soon as the last launch that names it is queued.
pub struct Buffer {
    stream: Arc<Stream>,
    address: Address,
    bytes: usize,
}

impl Buffer {
    /// Memory with arbitrary contents.
    pub fn new(stream: &Arc<Stream>, bytes: usize) -> Self {
        let address = stream.with(|state| state.allocate(bytes.max(1)));
        Self { stream: Arc::clone(stream), address, bytes }
    }

    fn lost(stream: &Arc<Stream>, why: CudaError) -> Self {
        Self { stream: Arc::clone(stream), address: stream.with(|state| state.lose(why)), bytes: 0 }
    }

    /// Queues a copy of `data`.
    pub fn upload(stream: &Arc<Stream>, data: &[u8]) -> Self {
        let buffer = Self::new(stream, data.len());
        if !buffer.is_lost() {
            stream.with(|state| state.attempt(|context| context.upload(buffer.address.0, data)));
        }
        buffer
    }

    /// Waits for the words from `first` on.
    pub fn download(&self, first: usize, words: &mut [u64]) -> Result<(), CudaError> {
        assert!(8 * (first + words.len()) <= self.bytes);
        self.stream.with(|state| {
            state.flush();
            let lost = state.is_lost(self.address);
            if !lost {
                state.attempt(|context| context.download(self.word(first).0, words));
            }
            state.outcome(lost)
        })
    }

    /// Whether the card had no room for it, or for something that it was computed from.
    pub fn is_lost(&self) -> bool {
        self.stream.with(|state| state.is_lost(self.address))
    }

    /// The address of a 64-bit word.
    pub fn word(&self, index: usize) -> Address {
        Address(self.address.0 + 8 * index as u64)
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.stream.with(|state| state.free(self.address));
    }
}

/// Constant bytes that stay in main memory, and go to the card at each use.
pub struct Pinned {
    stream: Arc<Stream>,
    locked: Option<Locked>,
    bytes: usize,
    /// Makes [`Stream::sync`] report that nothing could be locked.
    _loss: Option<Buffer>,
}

impl Pinned {
    pub fn new(stream: &Arc<Stream>, data: &[u8]) -> Self {
        let locked = stream.with(|state| state.attempt(|context| context.lock(data))).flatten();
        let _loss = locked.is_none().then(|| Buffer::lost(stream, CudaError::HostMemory));
        Self { stream: Arc::clone(stream), locked, bytes: data.len(), _loss }
    }

    /// Starts a copy of at most the first `bytes`, beside the launches that are pending.
    pub fn fetch(&self, bytes: usize) -> Buffer {
        let Some(locked) = &self.locked else {
            return Buffer::lost(&self.stream, CudaError::HostMemory);
        };
        let buffer = Buffer::new(&self.stream, bytes.min(self.bytes));
        let Buffer { address, bytes, .. } = buffer;
        self.stream.with(|state| {
            if !state.is_lost(address) {
                let arrival = state.attempt(|context| context.fetch(address.0, locked, bytes));
                state.expect(address, arrival);
            }
        });
        buffer
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        let Some(locked) = self.locked.take() else { return };
        self.stream.with(|state| {
            let outcome = state.context.unlock(locked);
            state.note(outcome);
        });
    }
}
