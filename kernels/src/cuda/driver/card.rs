//! Finds the GPU, and says what is missing if there is none to use.

use cudarc::driver::sys::{self, CUdevice_attribute as Attribute, CUresult};
use cudarc::driver::{DriverError, result};

use super::compiler_version;
use crate::cuda::error::CudaError;

/// The oldest major version of CUDA that the kernels and the calls are written for.
const CUDA_MAJOR: i32 = 12;
/// Volta, the first with grid constants.
const LEAST_CAPABILITY: u32 = 70;

/// The first GPU that the driver shows.
pub struct Card {
    pub(super) device: sys::CUdevice,
    pub name: String,
    /// The compute capability: 80 for 8.0.
    pub capability: u32,
}

impl Card {
    /// Checks the driver, the GPU and NVRTC, in that order. It makes no context.
    pub fn find() -> Result<Self, CudaError> {
        let version = start_driver()?;
        let failed = CudaError::during("describe the GPU");
        if result::device::get_count().map_err(&failed)? == 0 {
            return Err(CudaError::NoDevice);
        }
        let device = result::device::get(0).map_err(&failed)?;
        let name = result::device::get_name(device).map_err(&failed)?;
        let attribute = |which| {
            // SAFETY: the driver has just returned this device.
            unsafe { result::device::get_attribute(device, which) }.map_err(&failed)
        };
        let major = attribute(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?;
        let minor = attribute(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?;
        let capability = (10 * major + minor) as u32;
        if capability < LEAST_CAPABILITY {
            let problem = "its compute capability is below 7.0";
            return Err(CudaError::Unsupported { name, problem });
        }
        if attribute(Attribute::CU_DEVICE_ATTRIBUTE_MEMORY_POOLS_SUPPORTED)? == 0 {
            let problem = "its driver has no stream-ordered memory pools";
            return Err(CudaError::Unsupported { name, problem });
        }
        // A driver loads machine code from any compiler up to its own major version.
        let (needed, _) = compiler_version()?;
        if version < 1000 * needed {
            return Err(CudaError::OldDriver { version, needed });
        }
        Ok(Self { device, name, capability })
    }
}

/// Returns the driver's CUDA version: 12080 for 12.8.
fn start_driver() -> Result<i32, CudaError> {
    // SAFETY: this only loads NVIDIA's library. Without it, any other call would panic.
    if !unsafe { sys::is_culib_present() } {
        return Err(CudaError::NoDriver);
    }
    match result::init() {
        Ok(()) => {}
        Err(DriverError(CUresult::CUDA_ERROR_STUB_LIBRARY)) => return Err(CudaError::NoDriver),
        Err(DriverError(CUresult::CUDA_ERROR_NO_DEVICE)) => return Err(CudaError::NoDevice),
        Err(error) => return Err(CudaError::during("start")(error)),
    }
    let mut version = 0;
    // SAFETY: the pointer is to a local integer.
    let status = unsafe { sys::cuDriverGetVersion(&raw mut version) };
    status.result().map_err(CudaError::during("give its version"))?;
    if version < 1000 * CUDA_MAJOR {
        return Err(CudaError::OldDriver { version, needed: CUDA_MAJOR });
    }
    Ok(version)
}
