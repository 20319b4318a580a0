//! The keys that encrypt, and their files.

use std::io::{Read, Write};
use std::path::Path;

use hyphen_kernels::ParamSpec;
use hyphen_plans::file::{AtomicFile, Kind, Reader, Records, Writer};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::messages::{NameKey, randomize, read_failure, write_failure};
use crate::{Client, Error, KeySet, Mismatch};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct KeyHeader {
    pub key_set: KeySet,
    pub params: ParamSpec,
}

/// The key that decrypts. It is wiped when dropped, and cannot be printed or cloned.
pub struct SecretKey {
    pub(super) header: KeyHeader,
    pub(super) key: hyphen_kernels::SecretKey,
    pub(super) names: NameKey,
}

/// A key that encrypts and cannot decrypt, for a data source.
pub struct PublicKey {
    pub(super) header: KeyHeader,
    pub(super) level: u8,
    pub(super) key: hyphen_kernels::PublicKey,
}

/// A stored key of either kind.
#[non_exhaustive]
pub enum Key {
    /// It encrypts and decrypts.
    Secret(SecretKey),
    /// It only encrypts.
    Public(PublicKey),
}

/// What [`Client::encrypt`] takes: a reference to a [`SecretKey`], a [`PublicKey`] or a [`Key`].
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum EncryptionKey<'a> {
    /// Queries are half the size, and carry their inputs' names, encrypted.
    Secret(&'a SecretKey),
    /// Results are named by position.
    Public(&'a PublicKey),
}

impl SecretKey {
    pub(super) fn generate(client: &Client) -> Result<Self, Error> {
        let header = KeyHeader { key_set: KeySet::generate()?, params: client.interface.params };
        let mut names = NameKey::default();
        randomize(&mut *names)?;
        Ok(Self { header, key: hyphen_kernels::SecretKey::generate(&client.cpu)?, names })
    }

    /// Reads a file, which must be for the client's parameters.
    pub fn load(client: &Client, path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::parse(client, Reader::open(path.as_ref(), &[Kind::SecretKey])?)
    }

    /// Reads bytes or a stream.
    pub fn read(client: &Client, input: impl Read) -> Result<Self, Error> {
        Self::parse(client, Reader::new(input, &[Kind::SecretKey])?)
    }

    /// Writes a file that only its owner can read. It replaces a file only with `force`.
    pub fn save(&self, path: impl AsRef<Path>, force: bool) -> Result<(), Error> {
        let mut file = AtomicFile::create_private(path.as_ref())?;
        self.write(&mut file).map_err(|error| error.writing(path.as_ref()))?;
        Ok(if force { file.commit() } else { file.commit_new() }?)
    }

    /// Writes the key to a stream. Wiping any buffer in that stream is up to the caller.
    pub fn write(&self, output: impl Write) -> Result<(), Error> {
        // With room to spare, so that no growth leaves a copy behind.
        let mut record = Zeroizing::new(Vec::with_capacity(self.key.params().degree()));
        record.extend_from_slice(&*self.names);
        self.key.write(&mut *record)?;
        write(output, Kind::SecretKey, &self.header, &record)
    }

    /// The key set that it belongs to.
    pub fn key_set(&self) -> KeySet {
        self.header.key_set
    }

    fn parse(client: &Client, mut reader: Reader<impl Read>) -> Result<Self, Error> {
        let header: KeyHeader = reader.header()?;
        client.check_params(header.params, reader.path())?;
        let mut names = NameKey::default();
        reader.read_exact(&mut *names).map_err(|error| reader.error(error))?;
        let key = hyphen_kernels::SecretKey::read(&client.cpu, &mut reader);
        Ok(Self { header, key: finish(reader, key)?, names })
    }
}

impl PublicKey {
    /// Writes the key to a stream.
    pub fn write(&self, output: impl Write) -> Result<(), Error> {
        let mut record = Vec::new();
        self.key.write(&mut record)?;
        write(output, Kind::PublicKey, &(self.header, self.level), &record)
    }

    fn parse(client: &Client, mut reader: Reader<impl Read>) -> Result<Self, Error> {
        let (header, level): (KeyHeader, u8) = reader.header()?;
        client.check_params(header.params, reader.path())?;
        let needed = client.interface.input.level;
        if level != needed {
            return Err(Mismatch::PublicLevel { found: level, needed }.of(reader.path()));
        }
        let key = hyphen_kernels::PublicKey::read(&client.cpu, level, &mut reader);
        Ok(Self { header, level, key: finish(reader, key)? })
    }
}

impl Key {
    const KINDS: [Kind; 2] = [Kind::SecretKey, Kind::PublicKey];

    /// Reads a file, which must be for the client's parameters.
    pub fn load(client: &Client, path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::parse(client, Reader::open(path.as_ref(), &Self::KINDS)?)
    }

    /// Reads bytes or a stream.
    pub fn read(client: &Client, input: impl Read) -> Result<Self, Error> {
        Self::parse(client, Reader::new(input, &Self::KINDS)?)
    }

    fn parse(client: &Client, reader: Reader<impl Read>) -> Result<Self, Error> {
        match reader.kind() {
            Kind::SecretKey => SecretKey::parse(client, reader).map(Self::Secret),
            _ => PublicKey::parse(client, reader).map(Self::Public),
        }
    }
}

impl<'a> From<&'a SecretKey> for EncryptionKey<'a> {
    fn from(key: &'a SecretKey) -> Self {
        Self::Secret(key)
    }
}

impl<'a> From<&'a PublicKey> for EncryptionKey<'a> {
    fn from(key: &'a PublicKey) -> Self {
        Self::Public(key)
    }
}

impl<'a> From<&'a Key> for EncryptionKey<'a> {
    fn from(key: &'a Key) -> Self {
        match key {
            Key::Secret(key) => Self::Secret(key),
            Key::Public(key) => Self::Public(key),
        }
    }
}

fn write(
    output: impl Write,
    kind: Kind,
    header: &impl Serialize,
    record: &[u8],
) -> Result<(), Error> {
    let records = Records { count: 1, bytes: record.len() as u64 };
    let mut writer = Writer::new(output, kind, header, records).map_err(write_failure)?;
    writer.write_all(record).and_then(|()| writer.end_record()).map_err(write_failure)
}

/// Passes a key on once the checksum of its one record has passed.
fn finish<T>(
    mut reader: Reader<impl Read>,
    key: Result<T, hyphen_kernels::Error>,
) -> Result<T, Error> {
    let key = key.map_err(|error| read_failure(&reader, error))?;
    reader.expect(Records { count: 1, ..reader.records() })?;
    reader.end_record()?;
    Ok(key)
}
