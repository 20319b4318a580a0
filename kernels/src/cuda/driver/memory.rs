//! Memory on the card, from the driver's stream-ordered pool, and copies to and from it.

use std::ptr::{NonNull, copy_nonoverlapping};
use std::sync::Arc;

use cudarc::driver::sys::{self, CUresult};
use cudarc::driver::{DriverError, result};

use super::Stream;
use super::stream::STAGING_BYTES;
use crate::cuda::error::CudaError;

/// Memory on the card. It may be dropped as soon as the last work that uses it is queued.
pub struct Buffer {
    stream: Arc<Stream>,
    /// Zero if the stream has failed.
    address: sys::CUdeviceptr,
    bytes: usize,
}

impl Buffer {
    /// Memory with arbitrary contents.
    pub fn new(stream: &Arc<Stream>, bytes: usize) -> Self {
        let address = stream.attempt(|state| {
            // SAFETY: the stream is live, and only work queued on it later uses the memory.
            let address = unsafe { result::malloc_async(state.stream, bytes.max(1)) };
            let needed = state.allocated + bytes as u64;
            let address = address.map_err(|error| match error {
                DriverError(CUresult::CUDA_ERROR_OUT_OF_MEMORY) => {
                    CudaError::Memory { needed, free: state.capacity.min(state.allocated) }
                }
                _ => CudaError::during("allocate memory")(error),
            })?;
            state.allocated = needed;
            Ok(address)
        });
        Self { stream: Arc::clone(stream), address: address.unwrap_or(0), bytes }
    }

    /// Queues a copy of `data`. It waits for the card only when the staging buffer is full.
    pub fn upload(stream: &Arc<Stream>, data: &[u8]) -> Self {
        let buffer = Self::new(stream, data.len());
        let _ = stream.attempt(|state| {
            for (offset, piece) in (0..).step_by(STAGING_BYTES).zip(data.chunks(STAGING_BYTES)) {
                if state.staged + piece.len() > STAGING_BYTES {
                    state.wait()?;
                }
                // SAFETY: the piece fits both buffers. No queued copy reads this part of the
                // staging buffer, and it is not written again until the stream has drained.
                unsafe {
                    let staged = state.staging.add(state.staged);
                    copy_nonoverlapping(piece.as_ptr(), staged, piece.len());
                    let staged = std::slice::from_raw_parts(staged, piece.len());
                    result::memcpy_htod_async(buffer.address + offset, staged, state.stream)
                }
                .map_err(CudaError::during("copy to the GPU"))?;
                state.staged += piece.len();
            }
            Ok(())
        });
        buffer
    }

    /// Waits for the words from `first` on.
    pub fn download(&self, first: usize, words: &mut [u64]) -> Result<(), CudaError> {
        assert!(8 * (first + words.len()) <= self.bytes);
        self.stream.attempt(|state| {
            // SAFETY: the range lies in the buffer, and `words` is borrowed until the copy is over.
            unsafe { result::memcpy_dtoh_async(words, self.word(first), state.stream) }
                .map_err(CudaError::during("copy from the GPU"))?;
            state.wait()
        })
    }

    /// The address of a 64-bit word.
    pub fn word(&self, index: usize) -> u64 {
        self.address + 8 * index as u64
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if self.address != 0 {
            self.stream.release(|state| {
                state.allocated -= self.bytes as u64;
                // SAFETY: this is the only owner, and the free follows every use on the stream.
                unsafe { result::free_async(self.address, state.stream) }
            });
        }
    }
}

/// Constant bytes in page-locked main memory, which the card fetches with no help from the host.
pub struct Pinned {
    stream: Arc<Stream>,
    /// Absent if the stream has failed.
    start: Option<NonNull<u8>>,
    bytes: usize,
}

// SAFETY: the memory has one owner, and is never written after it is made.
unsafe impl Send for Pinned {}
// SAFETY: as above.
unsafe impl Sync for Pinned {}

impl Pinned {
    pub fn new(stream: &Arc<Stream>, data: &[u8]) -> Self {
        let start = stream.attempt(|_| {
            // SAFETY: the context is current.
            let start = unsafe { result::malloc_host(data.len(), 0) };
            let start = start.map_err(|error| match error {
                DriverError(CUresult::CUDA_ERROR_OUT_OF_MEMORY) => CudaError::HostMemory,
                _ => CudaError::during("lock main memory")(error),
            })?;
            // SAFETY: the new memory is as long as `data`, and apart from it.
            unsafe { copy_nonoverlapping(data.as_ptr(), start.cast(), data.len()) };
            Ok(start.cast())
        });
        let start = start.ok().and_then(NonNull::new);
        Self { stream: Arc::clone(stream), start, bytes: data.len() }
    }

    /// Queues a copy of at most the first `bytes` to the card.
    pub fn fetch(&self, bytes: usize) -> Buffer {
        let buffer = Buffer::new(&self.stream, bytes.min(self.bytes));
        let Some(start) = self.start else { return buffer };
        let _ = self.stream.attempt(|state| {
            // SAFETY: both hold this many bytes, and dropping `self` waits for the copy.
            unsafe {
                let data = std::slice::from_raw_parts(start.as_ptr(), buffer.bytes);
                result::memcpy_htod_async(buffer.address, data, state.stream)
            }
            .map_err(CudaError::during("copy to the GPU"))
        });
        buffer
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        let Some(start) = self.start else { return };
        // SAFETY: this is the only owner, and no copy is queued once the wait is over.
        self.stream.release(|state| unsafe {
            result::stream::synchronize(state.stream)?;
            result::free_host(start.as_ptr().cast())
        });
    }
}
