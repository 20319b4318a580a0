//! The plan and the client file. Each is verified when it is written and when it is read.

use std::io::Read;
use std::path::Path;

use super::{Cause, FileError, Header, Kind, Reader, Records, Writer, write_atomic};
use crate::Plan;
use crate::interface::Interface;

const CLIENT_KINDS: [Kind; 2] = [Kind::Client, Kind::Plan];

impl Plan {
    /// Reads and verifies a plan.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        load_plan(path.as_ref())
    }

    /// Decodes and verifies a plan.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        Self::read(&whole(bytes, &[Kind::Plan])?)
    }

    /// Verifies the plan and writes it, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        save(path.as_ref(), self.to_bytes())
    }

    /// Verifies the plan and encodes it.
    pub fn to_bytes(&self) -> Result<Vec<u8>, FileError> {
        self.verify().map_err(|error| FileError::new(None, error))?;
        container(Kind::Plan, self)
    }

    fn read(reader: &Reader<impl Read>) -> Result<Self, FileError> {
        reader.expect(Records::default())?;
        let plan: Self = reader.header()?;
        plan.verify().map_err(|error| reader.error(error))?;
        Ok(plan)
    }
}

impl Interface {
    /// Reads and verifies a client file, or takes the interface of a plan.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        load_interface(path.as_ref())
    }

    /// Decodes and verifies a client file, or takes the interface of a plan.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        Self::read(&whole(bytes, &CLIENT_KINDS)?)
    }

    /// Verifies the interface and writes it as a client file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        save(path.as_ref(), self.to_bytes())
    }

    /// Verifies the interface and encodes it as a client file.
    pub fn to_bytes(&self) -> Result<Vec<u8>, FileError> {
        self.verify().map_err(|error| FileError::new(None, error))?;
        container(Kind::Client, self)
    }

    /// The hash by which queries and answers name their client file: that of its header, as its own
    /// version stores it.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> [u8; 32] {
        blake3::hash(&self.to_stored().1).into()
    }

    fn read(reader: &Reader<impl Read>) -> Result<Self, FileError> {
        if reader.kind() == Kind::Plan {
            return Ok(Plan::read(reader)?.interface);
        }
        reader.expect(Records::default())?;
        let interface: Self = reader.header()?;
        interface.verify().map_err(|error| reader.error(error))?;
        Ok(interface)
    }
}

// These two are not generic, so that no other crate compiles the decoders again.
#[inline(never)]
fn load_plan(path: &Path) -> Result<Plan, FileError> {
    Plan::read(&Reader::open(path, &[Kind::Plan])?)
}

#[inline(never)]
fn load_interface(path: &Path) -> Result<Interface, FileError> {
    Interface::read(&Reader::open(path, &CLIENT_KINDS)?)
}

fn whole<'a>(bytes: &'a [u8], accepted: &[Kind]) -> Result<Reader<&'a [u8]>, FileError> {
    Reader::start(bytes, accepted, Some(bytes.len() as u64)).map_err(nameless)
}

fn container(kind: Kind, header: &impl Header) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    Writer::new(&mut bytes, kind, header, Records::default()).map_err(nameless)?;
    Ok(bytes)
}

fn save(path: &Path, bytes: Result<Vec<u8>, FileError>) -> Result<(), FileError> {
    write_atomic(path, &bytes.map_err(|error| FileError::new(Some(path), error.cause))?)
}

fn nameless(cause: Cause) -> FileError {
    FileError::new(None, cause)
}
