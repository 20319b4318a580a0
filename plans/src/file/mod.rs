//! The container that every Hyphen file uses, and the plan and the client file in it.
//!
//! A file is a fixed preamble, a header, and a number of records of one size. A checksum of all
//! that came before follows the header and each record, so a reader can trust a file as it
//! streams. `docs/formats.md` gives the bytes.

mod atomic;
mod encoding;
mod error;
mod frozen;
mod kind;
mod plan;
mod preamble;
mod reader;
pub mod v1;
mod version;
mod writer;

pub use atomic::{AtomicFile, write_atomic};
pub use encoding::{decode, encode};
pub use error::{Cause, FileError};
pub use frozen::{Frozen, require_default};
pub use kind::Kind;
pub use preamble::{Extent, Records};
pub use reader::Reader;
pub use version::{Header, Version};
pub use writer::Writer;
