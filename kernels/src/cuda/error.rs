//! Why a GPU cannot be used, and what to do about it.

use crate::Error;

const MIB: u64 = 1 << 20;

/// A failure of the CUDA back end. It reaches callers inside [`Error::Device`].
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum CudaError {
    #[error(
        "no NVIDIA driver was found (libcuda.so.1 could not be loaded)\n\
         help: install the driver, or start the container with `--gpus all`; \
         without --gpu, everything runs on the CPU"
    )]
    NoDriver,
    #[error(
        "the NVIDIA driver supports {}, and 12.0 is needed\n\
         help: update the driver, or run without --gpu",
        .version.map_or("an older CUDA".into(), |(major, minor)| format!("CUDA {major}.{minor}"))
    )]
    OldDriver { version: Option<(u32, u32)> },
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
        "no suitable NVRTC, which compiles the GPU kernels, was found{}\n\
         help: run `pip install nvidia-cuda-nvrtc-cu12` in the active environment, install a \
         CUDA 12 toolkit, or set HYPHEN_NVRTC to the path of a libnvrtc",
        .passed_over.iter().map(|line| format!("\n  {line}")).collect::<String>()
    )]
    NoCompiler { passed_over: Vec<String> },
    #[error(
        "NVRTC {}.{} could not compile the GPU kernels: {log}\n\
         help: `hyphen-run doctor` shows which library that is; HYPHEN_NVRTC chooses another",
        .version.0, .version.1
    )]
    Compile { version: (u32, u32), log: String },
    #[error(
        "the GPU has too little memory: at least {} MiB is needed, and {} MiB is free\n\
         help: stop other programs on it, compile for a smaller --batch, choose a larger GPU with \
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
        "the NVIDIA driver could not {action}: {code}\n\
         help: check that `nvidia-smi` works and shows the GPU free, or run without --gpu"
    )]
    Driver { action: &'static str, code: String },
    #[error(
        "the GPU failed its self-check: `{operation}` differs from the CPU's result\n\
         help: run without --gpu, and report this with the output of `hyphen-run doctor`"
    )]
    SelfCheck { operation: &'static str },
}

impl From<CudaError> for Error {
    fn from(error: CudaError) -> Self {
        Self::Device(Box::new(error))
    }
}

impl Error {
    /// Whether a card has failed for good. One that ran out of memory has not.
    pub fn has_lost_card(&self) -> bool {
        let Self::Device(cause) = self else { return false };
        !matches!(
            cause.downcast_ref(),
            None | Some(CudaError::Memory { .. } | CudaError::HostMemory)
        )
    }
}
