//! The party that holds the data and the secret key. It never sees a weight.

mod folder;
mod keys;
mod read;
mod slots;

use std::io::{Read, Write};
use std::path::Path;

use hyphen_kernels::{Cpu, ParamSpec, Ring};
use hyphen_plans::file::{Cause, Kind, Writer};
use hyphen_plans::interface::Interface;
pub use keys::{EncryptionKey, Key, PublicKey, SecretKey};
pub(crate) use slots::{decrypt_answer, encrypt_sample};

use crate::messages::{
    BatchHeader, BatchWriter, Entry, EvalKeysHeader, KeyHeader, Manifest, PublicKeyHeader,
    kernel_write_failure, write_failure,
};
use crate::progress::Meter;
use crate::{
    Answer, Error, Input, Mismatch, Outcome, Progress, Rejection, Stage, check_input, memory,
};

/// Makes keys, encrypts and decrypts for one client file.
pub struct Client {
    interface: Interface,
    /// One for each ring.
    cpus: Vec<Cpu>,
}

impl Client {
    /// Verifies the interface, and works out each ring's security from its primes, whatever it claims.
    /// Less than 128 bits is refused.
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
        Ok(Self { interface, cpus })
    }

    /// The client file.
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// Makes a secret key, and streams its evaluation keys to `eval_keys` one at a time.
    pub fn keygen(
        &self,
        eval_keys: impl Write,
        progress: &mut dyn Progress,
    ) -> Result<SecretKey, Error> {
        memory::budget(hyphen_plans::memory::keygen_bytes(&self.interface.params()?), None)?;
        let secret = SecretKey::generate(&self.interface, &self.cpus)?;
        let KeyHeader { key_set, version, .. } = secret.header;
        let header = EvalKeysHeader { key_set, rings: self.interface.rings.clone(), version };
        let records = header.records()?;
        let mut writer =
            Writer::new(eval_keys, Kind::EvalKeys, &header, records).map_err(write_failure)?;
        let mut meter = Meter::start(progress, Stage::Keygen, records.bytes as f64)?;
        for (own, Ring { keys, .. }) in secret.secrets.iter().zip(&header.rings) {
            meter
                .watch(|advance| own.write_eval_keys(&secret.secrets, keys, &mut writer, advance))?
                .map_err(kernel_write_failure)?;
        }
        writer.end_record().map_err(write_failure)?;
        Ok(secret)
    }

    /// Makes a key with which others can encrypt for the holder of `secret`.
    pub fn public_key(&self, secret: &SecretKey) -> Result<PublicKey, Error> {
        self.check_params(&secret.header.params, None)?;
        let (level, ring) = (self.interface.input.level, self.interface.query_ring());
        let key = KeyHeader { version: self.interface.version, ..secret.header.clone() };
        let header = PublicKeyHeader { key, level, ring };
        Ok(PublicKey { header, key: secret.secrets[ring].public_key(level)? })
    }

    /// Writes a query. An input that cannot be encrypted does not stop the others: it is returned
    /// with its index, and [`decrypt`](Self::decrypt) reports it again in its place.
    pub fn encrypt<'a>(
        &self,
        key: impl Into<EncryptionKey<'a>>,
        inputs: &[Input],
        query: impl Write,
        progress: &mut dyn Progress,
    ) -> Result<Vec<(usize, Rejection)>, Error> {
        let (key, input) = (key.into(), &self.interface.input);
        let (mut entries, mut samples, mut refused) = (Vec::new(), Vec::new(), Vec::new());
        for (index, Input { name, values }) in inputs.iter().enumerate() {
            let values = values.as_ref().map_err(Rejection::clone);
            let checked = values.and_then(|values| check_input(input, values).map(|()| values));
            let refusal = checked.as_ref().err().map(Rejection::to_string);
            entries.push(Entry { name: name.clone(), refusal });
            match checked {
                Ok(values) => samples.push(values),
                Err(rejection) => refused.push((index, rejection)),
            }
        }
        let (header, count) = (self.query_header(key, &entries)?, samples.len() as u64);
        let mut writer = BatchWriter::new(query, Kind::Query, &header, &self.interface, count)?;
        let mut meter = Meter::start(progress, Stage::Encrypt, count as f64)?;
        let ring = self.interface.query_ring();
        for sample in samples {
            writer.push(&encrypt_sample(input, sample, |slots, scale| match key {
                EncryptionKey::Secret(secret) => {
                    secret.secrets[ring].encrypt(slots, input.level, scale)
                }
                EncryptionKey::Public(public) => public.key.encrypt(slots, scale),
            })?)?;
            meter.advance(1.0)?;
        }
        Ok(refused)
    }

    /// Decrypts an answer: one outcome for each input of its query, in order.
    /// Nothing is returned unless all of it passes its checksums.
    pub fn decrypt(
        &self,
        secret: &SecretKey,
        Answer(mut answer): Answer<impl Read>,
    ) -> Result<Vec<Outcome>, Error> {
        self.check_params(&secret.header.params, None)?;
        answer.check(&self.interface, secret.key_set())?;
        let entries = answer.header.manifest.entries(&secret.names);
        let entries = entries.map_err(|cause| answer.reader.error(cause))?;
        let encrypted = entries.iter().filter(|entry| entry.refusal.is_none()).count();
        if encrypted as u64 != answer.reader.records().count {
            let cause = Cause::Damaged("its results do not match its list of inputs".into());
            return Err(answer.reader.error(cause).into());
        }
        let outcome = |Entry { name, refusal }| {
            let result = match refusal {
                Some(reason) => Err(Rejection::Input(reason)),
                None => {
                    let ciphertexts = answer.next(&self.interface, &self.cpus)?;
                    decrypt_answer(&self.interface, &secret.secrets, &ciphertexts)
                }
            };
            Ok(Outcome { name, result })
        };
        entries.into_iter().map(outcome).collect()
    }

    fn query_header(&self, key: EncryptionKey, entries: &[Entry]) -> Result<BatchHeader, Error> {
        let (header, names) = match key {
            EncryptionKey::Secret(secret) => (&secret.header, Some(&secret.names)),
            EncryptionKey::Public(public) => {
                self.check_public(&public.header, None)?;
                (&public.header.key, None)
            }
        };
        self.check_params(&header.params, None)?;
        Ok(BatchHeader {
            key_set: header.key_set,
            params: header.params.clone(),
            client: self.interface.fingerprint(),
            seeded: names.is_some(),
            manifest: Manifest::new(entries, names)?,
            version: self.interface.version,
        })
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
