//! The [`Device`](crate::device::Device) that runs on the processor, threaded with rayon.
//!
//! Work goes a few primes at a time, from the inputs to the finished limbs, so that what lies
//! between stays in cache. Each step is a task too, so an idle thread can help with the last ones.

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
