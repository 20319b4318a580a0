//! Loads the driver's library.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::sync::LazyLock;

use cudarc::driver::sys::{
    self, CUcontext, CUdevice, CUdevice_attribute, CUdeviceptr, CUevent, CUfunction,
    CUmemPool_attribute, CUmemPoolProps, CUmemoryPool, CUmodule, CUresult, CUstream,
};
use libloading::Library;

use crate::cuda::bindings::bindings;
use crate::cuda::error::CudaError;

/// The versioned name comes first: a toolkit's `libcuda.so` is only a stub to link against. Then
/// come the places where distributions, containers and WSL put the real one.
const NAMES: [&str; 7] = [
    "libcuda.so.1",
    "/usr/lib/x86_64-linux-gnu/libcuda.so.1",
    "/usr/lib/aarch64-linux-gnu/libcuda.so.1",
    "/usr/lib64/libcuda.so.1",
    "/usr/local/nvidia/lib64/libcuda.so.1",
    "/usr/lib/wsl/lib/libcuda.so.1",
    "libcuda.so",
];

bindings! { Api, sys;
    cuInit(c_uint);
    cuDriverGetVersion(*mut c_int);
    cuDeviceGetCount(*mut c_int);
    cuDeviceGet(*mut CUdevice, c_int);
    cuDeviceGetName(*mut c_char, c_int, CUdevice);
    cuDeviceGetAttribute(*mut c_int, CUdevice_attribute, CUdevice);
    cuDeviceTotalMem_v2(*mut usize, CUdevice);
    cuDevicePrimaryCtxRetain(*mut CUcontext, CUdevice);
    cuDevicePrimaryCtxRelease_v2(CUdevice);
    cuCtxPushCurrent_v2(CUcontext);
    cuCtxPopCurrent_v2(*mut CUcontext);
    cuStreamCreate(*mut CUstream, c_uint);
    cuStreamDestroy_v2(CUstream);
    cuStreamSynchronize(CUstream);
    cuStreamWaitEvent(CUstream, CUevent, c_uint);
    cuEventCreate(*mut CUevent, c_uint);
    cuEventRecord(CUevent, CUstream);
    cuEventDestroy_v2(CUevent);
    cuMemGetInfo_v2(*mut usize, *mut usize);
    cuMemPoolCreate(*mut CUmemoryPool, *const CUmemPoolProps);
    cuMemPoolSetAttribute(CUmemoryPool, CUmemPool_attribute, *mut c_void);
    cuMemPoolDestroy(CUmemoryPool);
    cuMemAllocFromPoolAsync(*mut CUdeviceptr, usize, CUmemoryPool, CUstream);
    cuMemFreeAsync(CUdeviceptr, CUstream);
    cuMemHostAlloc(*mut *mut c_void, usize, c_uint);
    cuMemFreeHost(*mut c_void);
    cuMemcpyHtoDAsync_v2(CUdeviceptr, *const c_void, usize, CUstream);
    cuMemcpyDtoHAsync_v2(*mut c_void, CUdeviceptr, usize, CUstream);
    cuModuleLoadData(*mut CUmodule, *const c_void);
    cuModuleUnload(CUmodule);
    cuModuleGetFunction(*mut CUfunction, CUmodule, *const c_char);
    cuLaunchKernel(
        CUfunction, c_uint, c_uint, c_uint, c_uint, c_uint, c_uint, c_uint, CUstream,
        *mut *mut c_void, *mut *mut c_void
    );
}

pub const OUT_OF_MEMORY: u32 = CUresult::CUDA_ERROR_OUT_OF_MEMORY as u32;
pub const NO_DEVICE: u32 = CUresult::CUDA_ERROR_NO_DEVICE as u32;
const STUB_LIBRARY: u32 = CUresult::CUDA_ERROR_STUB_LIBRARY as u32;

type ErrorName = unsafe extern "C" fn(u32, *mut *const c_char) -> u32;

/// The driver's library, which is never unloaded.
pub struct Loaded {
    pub api: Api,
    error_name: ErrorName,
}

impl Loaded {
    /// The first library that opens and is no stub.
    pub fn get() -> Result<&'static Self, CudaError> {
        static LOADED: LazyLock<Result<Loaded, CudaError>> = LazyLock::new(|| {
            NAMES.into_iter().find_map(Loaded::open).unwrap_or(Err(CudaError::NoDriver))
        });
        LOADED.as_ref().map_err(CudaError::clone)
    }

    fn open(name: &str) -> Option<Result<Self, CudaError>> {
        // SAFETY: a library of this name is NVIDIA's, whose header gives these types.
        unsafe {
            let library = Library::new(name).ok()?;
            let start = *library.get::<unsafe extern "C" fn(c_uint) -> u32>("cuInit").ok()?;
            if start(0) == STUB_LIBRARY {
                return None;
            }
            let error_name = *library.get("cuGetErrorName").ok()?;
            // Only a driver from before CUDA 11.2 lacks any of these.
            let api = Api::new(library).map_err(|_| CudaError::OldDriver { version: None });
            Some(api.map(|api| Self { api, error_name }))
        }
    }

    /// Turns the status of a call into an error that names the action that it was part of.
    pub fn check(&self, status: u32, action: &'static str) -> Result<(), CudaError> {
        if status == 0 {
            return Ok(());
        }
        let mut name = std::ptr::null();
        // SAFETY: for a status that it knows, the driver points `name` at a constant string.
        let name =
            unsafe { ((self.error_name)(status, &mut name) == 0).then(|| CStr::from_ptr(name)) };
        let code = name.map_or(format!("error {status}"), |name| name.to_string_lossy().into());
        Err(CudaError::Driver { action, code })
    }
}
