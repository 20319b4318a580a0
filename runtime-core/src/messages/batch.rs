//! Queries and answers: one record of ciphertexts for each group of inputs.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use hyphen_kernels::{Cpu, HostCiphertext, Params, Ring};
use hyphen_plans::file::{Kind, Reader, Records, Writer};
use hyphen_plans::interface::Interface;

use super::{BatchHeader, KeySet, kernel_write_failure, read_failure, write_failure};
use crate::{Error, Mismatch};

impl BatchHeader {
    fn records(&self, kind: Kind, interface: &Interface, inputs: u64) -> Result<Records, Error> {
        let ((rings, level), params) = (contents(kind, interface), interface.params()?);
        let each = |ring: usize| params[ring].stored_ciphertext_bytes(level, self.seeded);
        let count = inputs.div_ceil(interface.batch() as u64);
        Ok(Records { count, bytes: rings.into_iter().map(each).sum() })
    }
}

/// The ring of each ciphertext that one group has, and their level.
fn contents(kind: Kind, interface: &Interface) -> (Vec<usize>, u8) {
    let input = &interface.input;
    match kind {
        Kind::Query => {
            (vec![interface.query_ring(); input.packed.layout.ciphertexts().len()], input.level)
        }
        _ => (interface.answer_rings(), 0),
    }
}

pub(crate) struct BatchReader<R> {
    pub reader: Reader<R>,
    pub header: BatchHeader,
    /// The ciphertexts of the current record that have been read.
    position: usize,
}

impl<R: Read> BatchReader<R> {
    fn new(reader: Reader<R>) -> Result<Self, Error> {
        Ok(Self { header: reader.header()?, reader, position: 0 })
    }

    pub fn check(&self, interface: &Interface, key_set: KeySet) -> Result<(), Error> {
        let (header, path) = (&self.header, self.reader.path());
        if header.params != Ring::specs(&interface.rings)
            || header.client != interface.fingerprint()
        {
            return Err(Mismatch::ClientFile.of(path));
        }
        if header.key_set != key_set {
            return Err(Mismatch::KeySet { found: header.key_set, expected: key_set }.of(path));
        }
        let records = header.records(self.reader.kind(), interface, self.inputs())?;
        Ok(self.reader.expect(records)?)
    }

    pub fn inputs(&self) -> u64 {
        self.header.inputs.unwrap_or(self.reader.records().count)
    }

    /// The next group's ciphertexts, once their checksum has passed.
    pub fn next(
        &mut self,
        interface: &Interface,
        cpus: &[Cpu],
    ) -> Result<Vec<HostCiphertext>, Error> {
        self.next_piece(interface, cpus, usize::MAX)
    }

    /// Up to `most` of them. Nothing may be made of them before the group's last piece has been
    /// read, as only that checks the checksum.
    pub fn next_piece(
        &mut self,
        interface: &Interface,
        cpus: &[Cpu],
        most: usize,
    ) -> Result<Vec<HostCiphertext>, Error> {
        let (rings, level) = contents(self.reader.kind(), interface);
        let read = rings[self.position..]
            .iter()
            .take(most)
            .map(|&ring| HostCiphertext::read(&cpus[ring], level, &mut self.reader));
        let read = read.collect::<Result<Vec<_>, _>>();
        let ciphertexts = read.map_err(|error| read_failure(&self.reader, error))?;
        self.position = (self.position + ciphertexts.len()) % rings.len();
        if self.position == 0 {
            self.reader.end_record()?;
        }
        Ok(ciphertexts)
    }
}

pub(crate) struct BatchWriter<W> {
    writer: Writer<W>,
    /// Those of each ciphertext in a record.
    params: Vec<Params>,
    /// Those of the current record that have been written.
    position: usize,
}

impl<W: Write> BatchWriter<W> {
    pub fn new(
        output: W,
        kind: Kind,
        header: &BatchHeader,
        interface: &Interface,
        inputs: u64,
    ) -> Result<Self, Error> {
        let records = header.records(kind, interface, inputs)?;
        let writer = Writer::new(output, kind, header, records).map_err(write_failure)?;
        let all = interface.params()?;
        let params = contents(kind, interface).0.into_iter().map(|ring| all[ring].clone());
        Ok(Self { writer, params: params.collect(), position: 0 })
    }

    /// Writes the next of a group's ciphertexts. The last one ends its record.
    pub fn push(&mut self, ciphertexts: &[HostCiphertext]) -> Result<(), Error> {
        for (ciphertext, params) in ciphertexts.iter().zip(&self.params[self.position..]) {
            ciphertext.write(params, &mut self.writer).map_err(kernel_write_failure)?;
        }
        self.position = (self.position + ciphertexts.len()) % self.params.len();
        if self.position == 0 {
            self.writer.end_record().map_err(write_failure)?;
        }
        Ok(())
    }
}

/// Encrypted inputs, of which only the header has been read.
pub struct Query<R>(pub(crate) BatchReader<R>);

impl Query<File> {
    /// Opens a file, and reads it through once so that damage is found before any long work.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let open = || Reader::open(path.as_ref(), &[Kind::Query]);
        if path.as_ref().is_file() {
            open()?.check_records()?;
        }
        BatchReader::new(open()?).map(Self)
    }
}

impl<R: Read> Query<R> {
    /// Starts on bytes or a stream. Each input is checked before it is evaluated.
    pub fn new(input: R) -> Result<Self, Error> {
        BatchReader::new(Reader::new(input, &[Kind::Query])?).map(Self)
    }

    /// The key set that it was encrypted under.
    pub fn key_set(&self) -> KeySet {
        self.0.header.key_set
    }

    /// How many inputs it holds, counting the harmless ones that take the places of refused ones.
    pub fn inputs(&self) -> u64 {
        self.0.inputs()
    }

    /// Refuses a query that was made with another client file or key set. A server does this too;
    /// calling it first saves loading the keys in vain.
    pub fn check(&self, interface: &Interface, key_set: KeySet) -> Result<(), Error> {
        self.0.check(interface, key_set)
    }
}

/// Encrypted results, of which only the header has been read.
pub struct Answer<R>(pub(crate) BatchReader<R>);

impl Answer<File> {
    /// Opens a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        BatchReader::new(Reader::open(path.as_ref(), &[Kind::Answer])?).map(Self)
    }
}

impl<R: Read> Answer<R> {
    /// Starts on bytes or a stream.
    pub fn new(input: R) -> Result<Self, Error> {
        BatchReader::new(Reader::new(input, &[Kind::Answer])?).map(Self)
    }
}
