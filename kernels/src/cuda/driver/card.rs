//! Finds the GPUs, and says what is missing if there is none to use.

use std::ffi::CStr;

use cudarc::driver::sys::{self, CUdevice_attribute as Attribute};

use super::api::{Loaded, NO_DEVICE};
use crate::cuda::error::CudaError;

/// The oldest major version of CUDA that the kernels and the calls are written for.
const CUDA_MAJOR: u32 = 12;
/// The compute capability of Volta, the first with grid constants.
pub const LEAST_CAPABILITY: u32 = 70;

/// NVIDIA's driver.
pub struct Driver {
    /// The major and minor version of CUDA that it supports.
    pub version: (u32, u32),
    /// The GPUs that it shows.
    pub cards: Vec<Card>,
}

/// A GPU.
#[derive(Clone, Debug)]
pub struct Card {
    pub(super) device: sys::CUdevice,
    /// Its place among the visible cards.
    pub index: usize,
    /// Its name, as the driver gives it.
    pub name: String,
    /// The compute capability: 80 for 8.0.
    pub capability: u32,
    /// All of its memory, in bytes.
    pub memory: u64,
    /// Why it cannot be used, if it cannot.
    pub problem: Option<&'static str>,
}

impl Driver {
    /// Starts the driver and lists its cards. It makes no context.
    pub(crate) fn start() -> Result<Self, CudaError> {
        let driver = Loaded::get()?;
        let (mut version, mut count) = (0, 0);
        // SAFETY: the pointers are to local integers.
        unsafe {
            driver.check((driver.api.cuDriverGetVersion)(&mut version), "give its version")?;
            let status = (driver.api.cuInit)(0);
            if status != NO_DEVICE {
                driver.check(status, "start")?;
                driver.check((driver.api.cuDeviceGetCount)(&mut count), "count the GPUs")?;
            }
        }
        let version = (version as u32 / 1000, version as u32 % 1000 / 10);
        if version.0 < CUDA_MAJOR {
            return Err(CudaError::OldDriver { version: Some(version) });
        }
        let cards = (0..count).map(|index| describe(driver, index));
        Ok(Self { version, cards: cards.collect::<Result<_, _>>()? })
    }

    /// The card at `index`, if it can be used.
    pub(crate) fn card(&self, index: usize) -> Result<&Card, CudaError> {
        let card = self.cards.get(index).ok_or(CudaError::NoDevice)?;
        match card.problem {
            Some(problem) => Err(CudaError::Unsupported { name: card.name.clone(), problem }),
            None => Ok(card),
        }
    }
}

fn describe(driver: &Loaded, index: i32) -> Result<Card, CudaError> {
    let (api, check) = (&driver.api, |status| driver.check(status, "describe the GPU"));
    let (mut device, mut memory, mut name) = (0, 0, [0u8; 256]);
    // SAFETY: the pointers are to locals, and the name's last byte stays zero.
    unsafe {
        check((api.cuDeviceGet)(&mut device, index))?;
        check((api.cuDeviceGetName)(name.as_mut_ptr().cast(), 255, device))?;
        check((api.cuDeviceTotalMem_v2)(&mut memory, device))?;
    }
    let attribute = |which| {
        let mut value = 0;
        // SAFETY: the pointer is to a local integer.
        check(unsafe { (api.cuDeviceGetAttribute)(&mut value, which, device) })?;
        Ok::<_, CudaError>(value as u32)
    };
    let capability = 10 * attribute(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?
        + attribute(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?;
    let problem = if capability < LEAST_CAPABILITY {
        Some("its compute capability is below 7.0")
    } else if attribute(Attribute::CU_DEVICE_ATTRIBUTE_MEMORY_POOLS_SUPPORTED)? == 0 {
        Some("its driver has no stream-ordered memory pools")
    } else {
        None
    };
    let name = CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().into();
    Ok(Card { device, index: index as usize, name, capability, memory: memory as u64, problem })
}
