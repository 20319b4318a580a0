//! The plan and the client file as version 1 stores them. These types never change.
//!
//! When a live type gains a field, give its default here; see [`frozen!`](crate::frozen).

mod adapters;
mod interface;
mod params;
mod plan;
mod program;
mod tensor;
mod weights;

pub use adapters::Only;
pub use interface::Interface;
pub use params::{ParamSpec, Ring};
pub use plan::Plan;
