//! The keys that encrypt, and their files.

use std::io::Write;
use std::path::Path;

use hyphen_kernels::{Cpu, Ring};
use hyphen_plans::file::{AtomicFile, Header, Kind, Records, Writer};
use hyphen_plans::interface::Interface;
use zeroize::Zeroizing;

use crate::messages::{KeyHeader, NameKey, PublicKeyHeader, randomize, write_failure};
use crate::{Error, KeySet};

/// The key that decrypts. It is wiped when dropped, and cannot be printed or cloned.
pub struct SecretKey {
    pub(super) header: KeyHeader,
    /// One for each ring.
    pub(super) secrets: Vec<hyphen_kernels::SecretKey>,
    pub(super) names: NameKey,
}

/// A key that encrypts and cannot decrypt, for a data source.
pub struct PublicKey {
    pub(super) header: PublicKeyHeader,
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

/// What a client encrypts with: a reference to a [`SecretKey`], a [`PublicKey`] or a [`Key`].
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum EncryptionKey<'a> {
    /// Queries are half the size, and carry their inputs' names, encrypted.
    Secret(&'a SecretKey),
    /// Results are named by position.
    Public(&'a PublicKey),
}

impl SecretKey {
    pub(super) fn generate(interface: &Interface, cpus: &[Cpu]) -> Result<Self, Error> {
        let (params, version) = (Ring::specs(&interface.rings), interface.version);
        let header = KeyHeader { key_set: KeySet::generate()?, params, version };
        let mut names = NameKey::default();
        randomize(&mut *names)?;
        let secrets = cpus.iter().map(hyphen_kernels::SecretKey::generate);
        Ok(Self { header, secrets: secrets.collect::<Result<_, _>>()?, names })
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
        let mut record = Zeroizing::new(Vec::with_capacity(self.secrets[0].params().degree()));
        record.extend_from_slice(&*self.names);
        self.secrets.iter().try_for_each(|secret| secret.write(&mut *record))?;
        write(output, Kind::SecretKey, &self.header, &record)
    }

    /// The key set that it belongs to.
    pub fn key_set(&self) -> KeySet {
        self.header.key_set
    }
}

impl PublicKey {
    /// Writes the key to a stream.
    pub fn write(&self, output: impl Write) -> Result<(), Error> {
        let mut record = Vec::new();
        self.key.write(&mut record)?;
        write(output, Kind::PublicKey, &self.header, &record)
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

fn write(output: impl Write, kind: Kind, header: &impl Header, record: &[u8]) -> Result<(), Error> {
    let records = Records { count: 1, bytes: record.len() as u64 };
    let mut writer = Writer::new(output, kind, header, records).map_err(write_failure)?;
    writer.write_all(record).and_then(|()| writer.end_record()).map_err(write_failure)
}
