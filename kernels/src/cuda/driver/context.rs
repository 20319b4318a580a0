//! What Hyphen owns on one card: its kernels, a pool of memory and two streams.

use std::collections::HashMap;
use std::ffi::{CStr, c_void};
use std::ptr::{null_mut, without_provenance_mut};

use cudarc::driver::sys;

use super::Card;
use super::api::{Loaded, OUT_OF_MEMORY};
use crate::cuda::error::CudaError;

/// The size of the page-locked buffer that uploads pass through.
pub(super) const STAGING_BYTES: usize = 32 << 20;

/// A kernel is compiled once for each ring, so log2 of the degree is part of its name.
pub type KernelName = (u8, &'static CStr);

/// Its methods must be called between [`Self::enter`] and [`Self::leave`].
pub struct Context {
    pub(super) driver: &'static Loaded,
    device: sys::CUdevice,
    context: sys::CUcontext,
    /// The default pool belongs to the whole process, and would keep its memory after us.
    pool: sys::CUmemoryPool,
    /// Orders allocations, launches, frees, and the copies of queries and answers.
    pub(super) work: sys::CUstream,
    /// Brings streamed keys and weights, while the other stream computes.
    pub(super) copies: sys::CUstream,
    /// By log2 of the ring's degree.
    modules: HashMap<u8, sys::CUmodule>,
    functions: HashMap<KernelName, sys::CUfunction>,
    pub(super) staging: *mut c_void,
    /// Bytes of `staging` that queued copies may still read.
    pub(super) staged: usize,
}

// SAFETY: the driver's handles serve any thread on which their context is current, and the staging
// buffer has no other owner.
unsafe impl Send for Context {}

impl Context {
    pub fn new(card: &Card) -> Result<Self, CudaError> {
        let (driver, mut context) = (Loaded::get()?, null_mut());
        // SAFETY: the device came from the driver. Dropping `Self` releases the context.
        let status = unsafe { (driver.api.cuDevicePrimaryCtxRetain)(&mut context, card.device) };
        driver.check(status, "open the GPU")?;
        let mut context = Self {
            driver,
            device: card.device,
            context,
            pool: null_mut(),
            work: null_mut(),
            copies: null_mut(),
            modules: HashMap::new(),
            functions: HashMap::new(),
            staging: null_mut(),
            staged: 0,
        };
        context.enter()?;
        let outcome = context.set_up();
        context.leave();
        outcome.map(|()| context)
    }

    fn set_up(&mut self) -> Result<(), CudaError> {
        let (driver, mut keep) = (self.driver, u64::MAX);
        let (api, check) = (&driver.api, |status| driver.check(status, "set up the GPU"));
        let non_blocking = sys::CUstream_flags::CU_STREAM_NON_BLOCKING as u32;
        let threshold = sys::CUmemPool_attribute::CU_MEMPOOL_ATTR_RELEASE_THRESHOLD;
        // SAFETY: the context is current. Zero is a value of each of the pool's properties, and
        // the threshold is a 64-bit integer.
        unsafe {
            check((api.cuStreamCreate)(&mut self.work, non_blocking))?;
            check((api.cuStreamCreate)(&mut self.copies, non_blocking))?;
            let mut properties: sys::CUmemPoolProps = std::mem::zeroed();
            properties.allocType = sys::CUmemAllocationType::CU_MEM_ALLOCATION_TYPE_PINNED;
            properties.location.type_ = sys::CUmemLocationType::CU_MEM_LOCATION_TYPE_DEVICE;
            properties.location.id = self.device;
            check((api.cuMemPoolCreate)(&mut self.pool, &properties))?;
            // By default a pool gives its free memory back at every synchronisation.
            check((api.cuMemPoolSetAttribute)(self.pool, threshold, (&raw mut keep).cast()))?;
            check((api.cuMemHostAlloc)(&mut self.staging, STAGING_BYTES, 0))
        }
    }

    /// Makes the context current. The thread may have another card's, such as PyTorch's.
    pub fn enter(&self) -> Result<(), CudaError> {
        // SAFETY: the context is retained for as long as `self` lives.
        let status = unsafe { (self.driver.api.cuCtxPushCurrent_v2)(self.context) };
        self.driver.check(status, "select the GPU")
    }

    /// Gives the thread its earlier context back.
    pub fn leave(&self) {
        // SAFETY: the pointer is to a local.
        unsafe { (self.driver.api.cuCtxPopCurrent_v2)(&mut null_mut()) };
    }

    /// Loads a ring's kernels: NVRTC's machine code, or its text with the final NUL.
    pub fn load(&mut self, log_n: u8, image: &[u8]) -> Result<(), CudaError> {
        let mut module = null_mut();
        // SAFETY: both kinds of image say where they end.
        let status =
            unsafe { (self.driver.api.cuModuleLoadData)(&mut module, image.as_ptr().cast()) };
        self.driver.check(status, "load the kernels")?;
        self.modules.insert(log_n, module);
        Ok(())
    }

    pub fn free_bytes(&self) -> Result<u64, CudaError> {
        let (mut free, mut total) = (0, 0);
        // SAFETY: the pointers are to local integers.
        let status = unsafe { (self.driver.api.cuMemGetInfo_v2)(&mut free, &mut total) };
        self.driver.check(status, "measure its memory").map(|()| free as u64)
    }

    /// Memory for the work that is queued from now on, unless the card has too little.
    pub fn allocate(&self, bytes: usize) -> Result<Option<u64>, CudaError> {
        let (api, mut address) = (&self.driver.api, 0);
        // SAFETY: the pool and the stream live as long as `self`.
        match unsafe { (api.cuMemAllocFromPoolAsync)(&mut address, bytes, self.pool, self.work) } {
            OUT_OF_MEMORY => Ok(None),
            status => self.driver.check(status, "allocate memory").map(|()| Some(address)),
        }
    }

    /// Frees an allocation after the work that is queued so far.
    pub fn free(&self, address: u64) -> Result<(), CudaError> {
        // SAFETY: the address is on the card, so a wrong one cannot harm the host's memory.
        let status = unsafe { (self.driver.api.cuMemFreeAsync)(address, self.work) };
        self.driver.check(status, "free memory")
    }

    /// Queues a kernel whose one parameter is `arguments`.
    pub fn launch<A: ?Sized>(
        &mut self,
        name: KernelName,
        grid: [usize; 3],
        threads: usize,
        arguments: &A,
    ) -> Result<(), CudaError> {
        let (kernel, mut size) = (self.function(name)?, size_of_val(arguments));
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
        let (launch, extra) = (self.driver.api.cuLaunchKernel, extra.as_mut_ptr());
        // SAFETY: the handles are live, and the driver copies the arguments before it returns.
        // They hold addresses on the card only, so a kernel cannot reach the host's memory.
        let status =
            unsafe { launch(kernel, x, y, z, threads, 1, 1, 0, self.work, null_mut(), extra) };
        self.driver.check(status, "launch a kernel")
    }

    fn function(&mut self, name: KernelName) -> Result<sys::CUfunction, CudaError> {
        let function = self.functions.entry(name).or_insert(null_mut());
        if function.is_null() {
            let (find, module) = (self.driver.api.cuModuleGetFunction, self.modules[&name.0]);
            // SAFETY: the module stays loaded for as long as `self` lives.
            let status = unsafe { find(function, module, name.1.as_ptr()) };
            self.driver.check(status, "find a kernel")?;
        }
        Ok(*function)
    }

    /// Waits for the work that is queued.
    pub fn wait(&mut self) -> Result<(), CudaError> {
        // SAFETY: the stream lives as long as `self`.
        let status = unsafe { (self.driver.api.cuStreamSynchronize)(self.work) };
        self.driver.check(status, "finish its work")?;
        self.staged = 0;
        Ok(())
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        let api = &self.driver.api;
        // SAFETY: each handle is live unless null, and no work is queued once the waits are over.
        // Nobody is left to hear of a failure.
        unsafe {
            if self.enter().is_ok() {
                for stream in [self.copies, self.work].into_iter().filter(|each| !each.is_null()) {
                    (api.cuStreamSynchronize)(stream);
                    (api.cuStreamDestroy_v2)(stream);
                }
                if !self.pool.is_null() {
                    (api.cuMemPoolDestroy)(self.pool);
                }
                if !self.staging.is_null() {
                    (api.cuMemFreeHost)(self.staging);
                }
                for &module in self.modules.values() {
                    (api.cuModuleUnload)(module);
                }
                self.leave();
            }
            (api.cuDevicePrimaryCtxRelease_v2)(self.device);
        }
    }
}
