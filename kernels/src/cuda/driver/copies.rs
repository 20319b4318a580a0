//! Copies between main memory and the card.

use std::ffi::c_void;
use std::ptr::{copy_nonoverlapping, null_mut};

use cudarc::driver::sys;

use super::api::OUT_OF_MEMORY;
use super::context::{Context, STAGING_BYTES};
use crate::cuda::error::CudaError;

/// Constant bytes in page-locked main memory, which the card fetches with no help from the host.
pub struct Locked {
    start: *mut c_void,
    bytes: usize,
}

// SAFETY: the memory has one owner, and is never written after it is made.
unsafe impl Send for Locked {}
// SAFETY: as above.
unsafe impl Sync for Locked {}

/// The moment at which a stream has done some of its work.
pub struct Arrival(sys::CUevent);

// SAFETY: an event serves any thread on which its context is current.
unsafe impl Send for Arrival {}

impl Context {
    /// Queues a copy of `data`. It waits for the card only when the staging buffer is full.
    pub fn upload(&mut self, address: u64, data: &[u8]) -> Result<(), CudaError> {
        for (at, piece) in (address..).step_by(STAGING_BYTES).zip(data.chunks(STAGING_BYTES)) {
            if self.staged + piece.len() > STAGING_BYTES {
                self.wait()?;
            }
            // SAFETY: the piece fits the staging buffer. No queued copy reads this part of it,
            // and it is not written again until the stream has drained.
            let status = unsafe {
                let staged = self.staging.byte_add(self.staged);
                copy_nonoverlapping(piece.as_ptr(), staged.cast(), piece.len());
                (self.driver.api.cuMemcpyHtoDAsync_v2)(at, staged, piece.len(), self.work)
            };
            self.driver.check(status, "copy to the GPU")?;
            self.staged += piece.len();
        }
        Ok(())
    }

    /// Waits for the queued work, and for a copy of its result.
    pub fn download(&mut self, address: u64, words: &mut [u64]) -> Result<(), CudaError> {
        let (copy, bytes) = (self.driver.api.cuMemcpyDtoHAsync_v2, size_of_val(words));
        // SAFETY: `words` is borrowed until the copy is over.
        let status = unsafe { copy(words.as_mut_ptr().cast(), address, bytes, self.work) };
        self.driver.check(status, "copy from the GPU")?;
        self.wait()
    }

    /// A page-locked copy of `data`, unless the system has too little memory to lock.
    pub fn lock(&self, data: &[u8]) -> Result<Option<Locked>, CudaError> {
        let mut start = null_mut();
        // SAFETY: the pointer is to a local.
        match unsafe { (self.driver.api.cuMemHostAlloc)(&mut start, data.len(), 0) } {
            OUT_OF_MEMORY => return Ok(None),
            status => self.driver.check(status, "lock main memory")?,
        }
        // SAFETY: the new memory is as long as `data`, and apart from it.
        unsafe { copy_nonoverlapping(data.as_ptr(), start.cast(), data.len()) };
        Ok(Some(Locked { start, bytes: data.len() }))
    }

    pub fn unlock(&self, locked: Locked) -> Result<(), CudaError> {
        let (api, check) = (&self.driver.api, |status| self.driver.check(status, "free memory"));
        // SAFETY: this is the only owner, and no copy is queued once the wait is over.
        unsafe {
            check((api.cuStreamSynchronize)(self.copies))?;
            check((api.cuMemFreeHost)(locked.start))
        }
    }

    /// Starts to copy the first `bytes` into a new allocation, beside whatever work is queued
    /// between now and [`Self::meet`].
    pub fn fetch(&self, address: u64, from: &Locked, bytes: usize) -> Result<Arrival, CudaError> {
        assert!(bytes <= from.bytes);
        self.hold_back(self.copies, self.mark(self.work)?)?;
        let copy = self.driver.api.cuMemcpyHtoDAsync_v2;
        // SAFETY: the source has that many bytes, and `unlock` waits for the copy.
        let status = unsafe { copy(address, from.start, bytes, self.copies) };
        self.driver.check(status, "copy to the GPU")?;
        self.mark(self.copies)
    }

    /// Makes later work wait for a fetch.
    pub fn meet(&self, arrival: Arrival) -> Result<(), CudaError> {
        self.hold_back(self.work, arrival)
    }

    fn mark(&self, stream: sys::CUstream) -> Result<Arrival, CudaError> {
        let (api, mut event) = (&self.driver.api, null_mut());
        let untimed = sys::CUevent_flags::CU_EVENT_DISABLE_TIMING as u32;
        // SAFETY: the pointer is to a local, and the stream lives as long as `self`.
        unsafe {
            self.driver.check((api.cuEventCreate)(&mut event, untimed), "order its streams")?;
            self.driver.check((api.cuEventRecord)(event, stream), "order its streams")?;
        }
        Ok(Arrival(event))
    }

    fn hold_back(&self, stream: sys::CUstream, until: Arrival) -> Result<(), CudaError> {
        let api = &self.driver.api;
        // SAFETY: this is the event's only owner, and the driver keeps it until it has happened.
        let statuses = unsafe {
            [(api.cuStreamWaitEvent)(stream, until.0, 0), (api.cuEventDestroy_v2)(until.0)]
        };
        statuses.into_iter().try_for_each(|status| self.driver.check(status, "order its streams"))
    }
}
