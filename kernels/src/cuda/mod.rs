//! The [`Device`](crate::device::Device) that runs on an NVIDIA GPU.
//!
//! The driver and NVRTC are loaded at run time, so no build needs the CUDA toolkit. Operations
//! only queue work on one stream; the host waits for the card when it downloads a result.
//!
//! | Module | Job |
//! | --- | --- |
//! | `self_check` | Compares every operation with the CPU's |
//! | `device` | The device interface |
//! | `conversion`, `elementwise`, `import`, `keys`, `plain`, `switch` | Launch the kernels of the same name |
//! | `context` | A ring on the card, and what all rings share |
//! | `sums`, `residency`, `poly`, `tables` | Batches, and what lives on the card |
//! | `kernels/`, `source`, `arguments` | The CUDA source and its parameters |
//! | `driver` | Every call to the driver and to NVRTC |

mod arguments;
mod context;
mod conversion;
mod device;
mod driver;
mod elementwise;
mod error;
mod import;
mod keys;
mod plain;
mod poly;
mod residency;
mod self_check;
mod source;
mod sums;
mod switch;
mod tables;

pub use context::Cuda;
pub use driver::Compiled;
pub use keys::CudaKey;
pub use plain::CudaPlain;
pub use poly::CudaPoly;
pub use source::compile;
