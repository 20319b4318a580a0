//! Work on its way to the card.
//!
//! | Module | Job |
//! | --- | --- |
//! | `memory` | Buffers that free themselves |
//! | `stream` | Takes allocations, copies and launches, and confines a lack of memory |
//! | `window` | Holds launches back, and merges independent ones |
//! | `launch` | A kernel's arguments, and the memory that they name |

mod launch;
mod memory;
mod stream;
mod window;

pub(super) use launch::{Access, Address, Arguments, Launch, Out};
pub(super) use memory::{Buffer, Pinned};
pub(super) use stream::Stream;
