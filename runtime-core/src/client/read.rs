//! Reads the keys that encrypt, and checks them against a client file.

use std::io::Read;
use std::path::Path;

use hyphen_plans::file::{Kind, Reader, Records};

use crate::messages::{KeyHeader, NameKey, PublicKeyHeader, read_failure};
use crate::{Client, Error, Key, PublicKey, SecretKey};

impl SecretKey {
    /// Reads a file, which must be for the client's parameters.
    pub fn load(client: &Client, path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::parse(client, Reader::open(path.as_ref(), &[Kind::SecretKey])?)
    }

    /// Reads bytes or a stream.
    pub fn read(client: &Client, input: impl Read) -> Result<Self, Error> {
        Self::parse(client, Reader::new(input, &[Kind::SecretKey])?)
    }

    fn parse(client: &Client, mut reader: Reader<impl Read>) -> Result<Self, Error> {
        let header: KeyHeader = reader.header()?;
        client.check_params(&header.params, reader.path())?;
        let mut names = NameKey::default();
        reader.read_exact(&mut *names).map_err(|error| reader.error(error))?;
        let read = |cpu| hyphen_kernels::SecretKey::read(cpu, &mut reader);
        let secrets = client.cpus.iter().map(read).collect();
        Ok(Self { header, secrets: finish(reader, secrets)?, names })
    }
}

impl PublicKey {
    fn parse(client: &Client, mut reader: Reader<impl Read>) -> Result<Self, Error> {
        let header: PublicKeyHeader = reader.header()?;
        client.check_public(&header, reader.path())?;
        let cpu = &client.cpus[header.ring];
        let key = hyphen_kernels::PublicKey::read(cpu, header.level, &mut reader);
        Ok(Self { header, key: finish(reader, key)? })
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
