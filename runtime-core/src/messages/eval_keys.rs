//! Evaluation keys on their way to a server.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use hyphen_kernels::Ring;
use hyphen_plans::file::{Kind, Reader};
use hyphen_plans::interface::Interface;
use hyphen_plans::{Plan, missing_key, missing_needed_key};

use super::{EvalKeysHeader, KeySet, read_failure};
use crate::{Error, Mismatch};

/// Evaluation keys of which only the header has been read, so that a wrong set is refused at once.
/// [`Server::new`](crate::Server::new) reads the rest.
pub struct EvalKeys<R> {
    pub(crate) reader: Reader<R>,
    pub(crate) header: EvalKeysHeader,
}

impl EvalKeys<File> {
    /// Opens a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::start(Reader::open(path.as_ref(), &[Kind::EvalKeys])?)
    }
}

impl<R: Read> EvalKeys<R> {
    /// Starts on bytes or a stream.
    pub fn new(input: R) -> Result<Self, Error> {
        Self::start(Reader::new(input, &[Kind::EvalKeys])?)
    }

    fn start(reader: Reader<R>) -> Result<Self, Error> {
        let header: EvalKeysHeader = reader.header()?;
        reader.expect(header.records().map_err(|error| read_failure(&reader, error))?)?;
        Ok(Self { reader, header })
    }

    /// The key set that they belong to.
    pub fn key_set(&self) -> KeySet {
        self.header.key_set
    }

    /// Refuses keys that have other parameters than `plan`, or lack a rotation or level that its
    /// program uses. Keys made for other weights pass.
    pub fn check(&self, plan: &Plan) -> Result<(), Error> {
        self.serve(&plan.interface, missing_key(&self.header.rings, &plan.program))
    }

    /// The same for a client, which has only the client file.
    #[doc(hidden)]
    pub fn check_needs(&self, interface: &Interface) -> Result<(), Error> {
        self.serve(interface, missing_needed_key(&self.header.rings, interface))
    }

    /// What they take once they are loaded.
    #[doc(hidden)]
    pub fn memory_bytes(&self) -> Result<u64, Error> {
        Ok(Ring::key_bytes(&self.header.rings)?.in_memory)
    }

    fn serve(&self, interface: &Interface, missing: Option<String>) -> Result<(), Error> {
        let mismatch = if Ring::specs(&self.header.rings) != Ring::specs(&interface.rings) {
            Some(Mismatch::Parameters)
        } else {
            missing.map(Mismatch::MissingKey)
        };
        mismatch.map_or(Ok(()), |mismatch| Err(mismatch.of(self.reader.path())))
    }
}
