//! Why a GPU cannot be used, and what to do about it.

use cudarc::driver::DriverError;
use cudarc::driver::sys::CUresult;

use crate::Error;

const MIB: u64 = 1 << 20;

/// A failure of the CUDA back end. It reaches callers inside [`Error::Device`].
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum CudaError {
    #[error(
        "no NVIDIA driver was found (libcuda could not be loaded)\n\
         help: install the driver, or start the container with `--gpus all`; \
         without --gpu, everything runs on the CPU"
    )]
    NoDriver,
    #[error(
        "the NVIDIA driver supports CUDA {}.{}, and {needed}.0 is needed\n\
         help: update the driver, or run without --gpu",
        .version / 1000, .version % 1000 / 10
    )]
    OldDriver { version: i32, needed: i32 },
    #[error(
        "the NVIDIA driver found no GPU\n\
         help: check `nvidia-smi` and CUDA_VISIBLE_DEVICES, or run without --gpu"
    )]
    NoDevice,
    #[error(
        "{name} cannot be used: {problem}\n\
         help: choose another GPU with CUDA_VISIBLE_DEVICES, or run without --gpu"
    )]
    Unsupported { name: String, problem: &'static str },
    #[error(
        "NVRTC, which compiles the GPU kernels, was not found (libnvrtc could not be loaded)\n\
         help: install the CUDA 12 toolkit, or `pip install nvidia-cuda-nvrtc-cu12`, \
         and add the folder of libnvrtc.so.12 to LD_LIBRARY_PATH"
    )]
    NoCompiler,
    #[error(
        "NVRTC {}.{} could not compile the GPU kernels: {log}\n\
         help: put the folder of a CUDA 12 libnvrtc and its libnvrtc-builtins first in \
         LD_LIBRARY_PATH; `pip install nvidia-cuda-nvrtc-cu12` has both",
        .version.0, .version.1
    )]
    Compile { version: (i32, i32), log: String },
    #[error(
        "the GPU has too little memory: at least {} MiB is needed, and {} MiB is free\n\
         help: stop other programs on it, lower --memory, choose a larger GPU with \
         CUDA_VISIBLE_DEVICES, or run without --gpu",
        .needed.div_ceil(MIB), .free / MIB
    )]
    Memory { needed: u64, free: u64 },
    #[error(
        "what does not fit on the GPU could not be locked in main memory either\n\
         help: free some memory, choose a larger GPU, or run without --gpu"
    )]
    HostMemory,
    #[error(
        "the NVIDIA driver could not {action}: {code:?}\n\
         help: check that `nvidia-smi` works and shows the GPU free, or run without --gpu"
    )]
    Driver { action: &'static str, code: CUresult },
    #[error(
        "the GPU failed its self-check: `{operation}` differs from the CPU's result\n\
         help: run without --gpu, and report this with the output of `nvidia-smi`"
    )]
    SelfCheck { operation: &'static str },
}

impl CudaError {
    /// Names the action that a driver call was part of.
    pub fn during(action: &'static str) -> impl Fn(DriverError) -> Self {
        move |DriverError(code)| Self::Driver { action, code }
    }
}

impl From<CudaError> for Error {
    fn from(error: CudaError) -> Self {
        Self::Device(Box::new(error))
    }
}
