//! The [`Device`](crate::device::Device) that runs on an NVIDIA GPU.
//!
//! The driver and NVRTC are loaded at run time, so no build needs the CUDA toolkit. Operations
//! only queue work; the host waits for the card when it downloads a result.
//!
//! | Module | Job |
//! | --- | --- |
//! | `machine` | Lists the driver's cards |
//! | `self_check` | Compares every operation with the CPU's |
//! | `device` | The device interface |
//! | `conversion`, `elementwise`, `import`, `keys`, `matrix`, `plain`, `switch` | Launch the kernels of the same name |
//! | `context` | A ring on the card, and what all rings share |
//! | `sums`, `residency`, `poly`, `tables` | Long sums in several launches, and what lives on the card |
//! | `kernels/`, `source`, `lists`, `arguments` | The CUDA source and its parameters |
//! | `queue` | Orders and merges launches, and keeps track of memory |
//! | `driver`, `nvrtc`, `bindings` | Find NVIDIA's two libraries, and make every call to them |

mod arguments;
mod bindings;
mod context;
mod conversion;
mod device;
mod driver;
mod elementwise;
mod error;
mod import;
mod keys;
mod lists;
mod machine;
mod matrix;
mod nvrtc;
mod plain;
mod poly;
mod queue;
mod residency;
mod self_check;
mod source;
mod sums;
mod switch;
mod tables;

pub use context::Cuda;
pub use driver::{Card, Driver, LEAST_CAPABILITY};
pub use keys::CudaKey;
pub use machine::{cards, driver};
pub use nvrtc::{Compiled, Nvrtc};
pub use plain::CudaPlain;
pub use poly::CudaPoly;
pub use source::compile;
