//! The state folder, and the files on their way into it.

mod arrival;
mod checks;
mod folder;
mod keys;

pub use arrival::{Arrival, Source};
pub use checks::{KeysCheck, QueryCheck};
pub use folder::{Folder, Item, remove};
pub use keys::{KeyStore, KeysId};
