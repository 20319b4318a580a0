//! The one stream on which everything is queued: allocations, copies, launches and frees.
//!
//! Its order is the only synchronisation. The first failure is kept and turns all later work into
//! nothing, so that arithmetic need not return errors.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ffi::{CStr, c_void};
use std::ptr::{null_mut, without_provenance_mut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use cudarc::driver::{DriverError, result, sys};

use super::{Card, Compiled};
use crate::cuda::error::CudaError;

/// The size of the page-locked buffer that uploads pass through.
pub(super) const STAGING_BYTES: usize = 32 << 20;

/// A kernel is compiled once for each ring, so log2 of the degree is part of its name.
type KernelName = (u8, &'static CStr);

/// A context, its kernels and a stream. Any thread may use it.
pub struct Stream(Mutex<State>);

pub(super) struct State {
    device: sys::CUdevice,
    context: sys::CUcontext,
    pub stream: sys::CUstream,
    /// By log2 of the ring's degree.
    modules: HashMap<u8, sys::CUmodule>,
    functions: HashMap<KernelName, sys::CUfunction>,
    pub staging: *mut u8,
    /// Bytes of `staging` that queued copies may still read.
    pub staged: usize,
    /// Bytes of the card that were free at the start, and that are allocated now.
    pub capacity: u64,
    pub allocated: u64,
    failure: Option<CudaError>,
}

// SAFETY: the driver's handles serve any thread on which their context is current, and the staging
// buffer has no other owner.
unsafe impl Send for State {}

impl Stream {
    /// `modules` holds the kernels of each ring, with log2 of its degree.
    pub fn new(card: &Card, modules: &[(u8, Compiled)]) -> Result<Self, CudaError> {
        // SAFETY: the device came from the driver. Dropping the state releases the context.
        let context = unsafe { result::primary_ctx::retain(card.device) };
        let mut state = State {
            device: card.device,
            context: context.map_err(CudaError::during("open the GPU"))?,
            stream: null_mut(),
            modules: HashMap::new(),
            functions: HashMap::new(),
            staging: null_mut(),
            staged: 0,
            capacity: 0,
            allocated: 0,
            failure: None,
        };
        state.set_up().map_err(CudaError::during("set up the GPU"))?;
        for (log_n, kernels) in modules {
            let image = kernels.cubin.as_deref().unwrap_or(kernels.ptx.as_bytes_with_nul());
            // SAFETY: the image is NVRTC's machine code, or its text with the final NUL.
            let module = unsafe { result::module::load_data(image.as_ptr().cast()) };
            state.modules.insert(*log_n, module.map_err(CudaError::during("load the kernels"))?);
        }
        let (free, _) = result::mem_get_info().map_err(CudaError::during("measure its memory"))?;
        state.capacity = free as u64;
        Ok(Self(Mutex::new(state)))
    }

    /// The memory that was free on the card at the start.
    pub fn capacity(&self) -> u64 {
        self.lock().capacity
    }

    /// Waits for all work so far, and reports the first failure.
    pub fn sync(&self) -> Result<(), CudaError> {
        self.attempt(State::wait)
    }

    /// Queues a kernel whose one parameter is `arguments`.
    pub fn launch<A>(&self, name: KernelName, grid: [usize; 3], threads: usize, arguments: &A) {
        const { assert!(size_of::<A>() <= 4096, "a kernel's parameters may take 4 KiB") };
        let mut size = size_of::<A>();
        // Unlike a list of pointers, this form tells the driver the size: the keys are
        // CU_LAUNCH_PARAM_BUFFER_POINTER, CU_LAUNCH_PARAM_BUFFER_SIZE and CU_LAUNCH_PARAM_END.
        let mut extra: [*mut c_void; 5] = [
            without_provenance_mut(1),
            std::ptr::from_ref(arguments).cast_mut().cast(),
            without_provenance_mut(2),
            (&raw mut size).cast(),
            null_mut(),
        ];
        let ([x, y, z], threads) = (grid.map(|blocks| blocks as u32), threads as u32);
        let _ = self.attempt(|state| {
            let kernel = state.function(name).map_err(CudaError::during("find a kernel"))?;
            let (stream, extra) = (state.stream, extra.as_mut_ptr());
            // SAFETY: the handles are live, and the driver copies the arguments before it returns.
            // They hold addresses on the card only, so a kernel cannot reach the host's memory.
            unsafe {
                sys::cuLaunchKernel(kernel, x, y, z, threads, 1, 1, 0, stream, null_mut(), extra)
            }
            .result()
            .map_err(CudaError::during("launch a kernel"))
        });
    }

    /// Makes driver calls with the context current, unless something has already failed.
    pub(super) fn attempt<T>(
        &self,
        calls: impl FnOnce(&mut State) -> Result<T, CudaError>,
    ) -> Result<T, CudaError> {
        let mut state = self.lock();
        if let Some(failure) = &state.failure {
            return Err(failure.clone());
        }
        let entered = state.enter().map_err(CudaError::during("select the GPU"));
        let outcome = entered.and_then(|()| calls(&mut state));
        outcome.inspect_err(|failure| state.failure = Some(failure.clone()))
    }

    /// Gives something back to the driver, even after a failure.
    pub(super) fn release(&self, calls: impl FnOnce(&mut State) -> Result<(), DriverError>) {
        let mut state = self.lock();
        if let Err(error) = state.enter().and_then(|()| calls(&mut state)) {
            state.failure.get_or_insert(CudaError::during("free memory")(error));
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn enter(&self) -> Result<(), DriverError> {
        // SAFETY: the context is retained for as long as `self` lives.
        unsafe { result::ctx::set_current(self.context) }
    }

    fn set_up(&mut self) -> Result<(), DriverError> {
        self.enter()?;
        self.stream = result::stream::create(result::stream::StreamKind::NonBlocking)?;
        // By default the pool would give its free memory back at every synchronisation.
        let mut keep = u64::MAX;
        let threshold = sys::CUmemPool_attribute::CU_MEMPOOL_ATTR_RELEASE_THRESHOLD;
        // SAFETY: the device has pools, and this attribute is a 64-bit integer.
        unsafe {
            let pool = result::device::get_default_mem_pool(self.device)?;
            result::mem_pool::set_attribute(pool, threshold, (&raw mut keep).cast())?;
        }
        // SAFETY: the context is current, and no byte is read before it is written.
        self.staging = unsafe { result::malloc_host(STAGING_BYTES, 0) }?.cast();
        Ok(())
    }

    fn function(&mut self, name: KernelName) -> Result<sys::CUfunction, DriverError> {
        Ok(*match self.functions.entry(name) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let (module, name) = (self.modules[&name.0], name.1);
                // SAFETY: the module stays loaded for as long as `self` lives.
                new.insert(unsafe { result::module::get_function(module, name.into()) }?)
            }
        })
    }

    pub fn wait(&mut self) -> Result<(), CudaError> {
        // SAFETY: the stream lives as long as `self`.
        unsafe { result::stream::synchronize(self.stream) }
            .map_err(CudaError::during("finish its work"))?;
        self.staged = 0;
        Ok(())
    }
}

impl Drop for State {
    fn drop(&mut self) {
        let _ = self.enter();
        // SAFETY: each handle is live unless null, and no work is queued once the wait is over.
        // Nobody is left to hear of a failure.
        unsafe {
            if !self.stream.is_null() {
                let _ = self.wait();
                let _ = result::stream::destroy(self.stream);
            }
            if !self.staging.is_null() {
                let _ = result::free_host(self.staging.cast());
            }
            for &module in self.modules.values() {
                let _ = result::module::unload(module);
            }
            let _ = result::primary_ctx::release(self.device);
        }
    }
}
