//! The party that holds the data and the secret key. It never sees a weight.

mod answer;
mod flags;
mod keygen;
mod keys;
mod query;
mod read;
mod slots;

use std::path::Path;

use hyphen_kernels::{Cpu, ParamSpec, Ring};
use hyphen_plans::interface::Interface;
pub use keys::{EncryptionKey, Key, PublicKey, SecretKey};
pub(crate) use slots::{decrypt_group, encrypt_group};

use crate::messages::PublicKeyHeader;
use crate::{Error, Mismatch};

/// The most bytes of evaluation keys that a client file gets without its user's leave.
const DEFAULT_MAX_KEY_SIZE: u64 = 8 << 30;

/// Makes keys, encrypts and decrypts for one client file.
pub struct Client {
    interface: Interface,
    /// One for each ring.
    cpus: Vec<Cpu>,
    max_key_size: u64,
}

impl Client {
    /// Verifies the interface, and works out each ring's security from its primes, whatever it
    /// claims. Less than 128 bits is refused.
    pub fn new(interface: Interface) -> Result<Self, Error> {
        interface.verify()?;
        if let Some(weak) = interface.params()?.iter().find(|ring| ring.security_bits() < 128) {
            return Err(Error::Insecure { log_n: weak.spec().log_n, log_pq: weak.log_pq() });
        }
        Self::allowing_insecure(interface)
    }

    /// The same, but for tests: the server may be able to decrypt whatever this client sends.
    pub fn allowing_insecure(interface: Interface) -> Result<Self, Error> {
        interface.verify()?;
        let cpus = interface.params()?.iter().map(Cpu::new).collect::<Result<_, _>>()?;
        Ok(Self { interface, cpus, max_key_size: DEFAULT_MAX_KEY_SIZE })
    }

    /// Lets key generation make up to this many bytes of evaluation keys, in place of 8 GiB.
    /// A client file comes from the server, and may ask for any amount.
    pub fn with_max_key_size(self, bytes: u64) -> Self {
        Self { max_key_size: bytes, ..self }
    }

    /// A client as the options `--allow-insecure` and `--max-key-size` describe it.
    #[doc(hidden)]
    pub fn with_options(
        interface: Interface,
        allow_insecure: bool,
        max_key_size: Option<u64>,
    ) -> Result<Self, Error> {
        let open = if allow_insecure { Self::allowing_insecure } else { Self::new };
        Ok(open(interface)?.with_max_key_size(max_key_size.unwrap_or(DEFAULT_MAX_KEY_SIZE)))
    }

    /// The client file.
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    fn check_public(&self, header: &PublicKeyHeader, path: Option<&Path>) -> Result<(), Error> {
        self.check_params(&header.key.params, path)?;
        let needed = self.interface.input.level;
        if header.ring != self.interface.query_ring() {
            return Err(Mismatch::Parameters.of(path));
        }
        if header.level != needed {
            return Err(Mismatch::PublicLevel { found: header.level, needed }.of(path));
        }
        Ok(())
    }

    fn check_params(&self, params: &[ParamSpec], path: Option<&Path>) -> Result<(), Error> {
        if params != Ring::specs(&self.interface.rings) {
            return Err(Mismatch::Parameters.of(path));
        }
        Ok(())
    }
}
