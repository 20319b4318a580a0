//! The homomorphic instructions. They know slots, levels and scales, and nothing of networks.

mod instruction;
mod op;
mod transform;
mod value;

pub use instruction::{Instruction, Program};
pub use op::Op;
pub use transform::{Giant, Transform};
pub use value::{RotationKind, Value};
