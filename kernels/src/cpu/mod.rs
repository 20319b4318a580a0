//! The [`Device`](crate::device::Device) that runs on the processor, threaded with rayon.
//!
//! Work goes a few primes at a time, from the inputs to the finished limbs, so that what lies
//! between stays in cache. Each step is a task too, so an idle thread can help with the last ones.
//!
//! | Module | Job |
//! | --- | --- |
//! | `probes`, `trace` | Time single kernels, and predict a run on many cores |
//! | `device` | The device interface |
//! | `baby_steps` | Key products that feed plaintext products |
//! | `switch`, `mod_up`, `total` | Key switching |
//! | `products`, `batches`, `matrix` | Sums of plaintext products |
//! | `divide`, `digit` | ModDown, rescale and ModRaise, and the base conversion under them |
//! | `elementwise` | Integer combinations and tensor products |
//! | `poly`, `plaintext`, `limbs` | What is held, and the steps on one limb of it |
//! | `context`, `memory`, `tasks` | Tables, the pool of limbs, and parallel loops |
//! | `simd` | The NTT and the other inner kernels, for each instruction set |

mod baby_steps;
mod batches;
mod context;
mod device;
mod digit;
mod divide;
mod elementwise;
mod limbs;
mod matrix;
mod memory;
mod mod_up;
mod plaintext;
mod poly;
mod probes;
mod products;
mod simd;
mod switch;
mod tasks;
#[cfg(test)]
mod tests;
mod total;
mod trace;

pub use context::Cpu;
pub(crate) use memory::{Limb, Pages};
pub(crate) use simd::{Expression, Mask, Uniform};
pub use tasks::map;
pub(crate) use tasks::transpose;
pub use trace::Trace;
