//! Encrypts inputs into a query.
//!
//! The server chooses the range of the inputs. If it could see which were refused, that would be
//! a threshold test on them. So a harmless input takes a refused one's place.

use std::io::Write;

use hyphen_kernels::{PublicKey, SecretKey};
use hyphen_plans::file::{Kind, Version};
use hyphen_plans::memory::QUERY_PIECE;

use super::{encrypt_group, flags};
use crate::messages::{BatchHeader, BatchWriter, Entry, Manifest};
use crate::progress::Meter;
use crate::{Client, EncryptionKey, Error, Input, Progress, Rejection, Stage, check_input, memory};

impl Client {
    /// Writes a query. An input that cannot be encrypted does not stop the others: it is returned
    /// with its index, and [`decrypt`](Self::decrypt) reports it again in its place. The server
    /// gets a harmless input there, and cannot tell.
    pub fn encrypt<'a>(
        &self,
        key: impl Into<EncryptionKey<'a>>,
        inputs: &[Input],
        query: impl Write,
        progress: &mut dyn Progress,
    ) -> Result<Vec<(usize, Rejection)>, Error> {
        let (key, input, ring) = (key.into(), &self.interface.input, self.interface.query_ring());
        memory::budget(self.encryption_bytes()?, None)?;
        let (mut entries, mut samples, mut refused) = (Vec::new(), Vec::new(), Vec::new());
        for (index, Input { name, values }) in inputs.iter().enumerate() {
            let values = values.as_ref().map_err(Rejection::clone);
            let checked = values.and_then(|values| check_input(input, values).map(|()| values));
            let refusal = checked.as_ref().err().map(Rejection::to_string);
            entries.push(Entry { name: name.clone(), refusal });
            samples.push(checked.map_err(|rejection| refused.push((index, rejection))).ok());
        }
        let (header, count) = (self.query_header(key, &entries)?, samples.len() as u64);
        let (harmless, decoy) = (self.harmless_input(), self.decoy_key(&header.manifest)?);
        let mut writer = BatchWriter::new(query, Kind::Query, &header, &self.interface, count)?;
        let mut meter = Meter::start(progress, Stage::Encrypt, count as f64)?;
        for places in samples.chunks(self.interface.batch()) {
            // A copy of a neighbour cannot ruin a group that would have passed without it.
            let neighbour = places.iter().copied().flatten().next();
            let decoy = decoy.as_ref().filter(|_| neighbour.is_none());
            let filled = places.iter().map(|place| &place.or(neighbour).unwrap_or(&harmless)[..]);
            let encrypt = |slots: &[f64], scale| match key {
                EncryptionKey::Secret(secret) => {
                    secret.secrets[ring].encrypt(slots, input.level, scale)
                }
                EncryptionKey::Public(public) => decoy.unwrap_or(&public.key).encrypt(slots, scale),
            };
            for piece in encrypt_group(input, &Vec::from_iter(filled), encrypt) {
                writer.push(&piece?)?;
            }
            meter.advance(places.len() as f64)?;
        }
        Ok(refused)
    }

    /// Under a public key, version 1 has no private place for a refusal. There the harmless input
    /// goes under a key that no one keeps, so its answer is garbage and fails the range check.
    fn decoy_key(&self, manifest: &Manifest) -> Result<Option<PublicKey>, Error> {
        let Manifest::Positions(_) = manifest else { return Ok(None) };
        let secret = SecretKey::generate(&self.cpus[self.interface.query_ring()])?;
        Ok(Some(secret.public_key(self.interface.input.level)?))
    }

    /// The middle of each feature's range.
    fn harmless_input(&self) -> Vec<f32> {
        let input = &self.interface.input;
        input.indices().map(|index| input.feature(index).offset as f32).collect()
    }

    /// One group's slots, and a few of its ciphertexts.
    fn encryption_bytes(&self) -> Result<u64, Error> {
        let (input, ring) = (&self.interface.input, self.interface.query_ring());
        let params = &self.interface.params()?[ring];
        let count = input.packed.layout.ciphertexts().len();
        let piece = count.min(QUERY_PIECE) as u64 * params.ciphertext_bytes(input.level);
        Ok(count as u64 * params.limb_bytes() / 2 + piece)
    }

    fn query_header(&self, key: EncryptionKey, entries: &[Entry]) -> Result<BatchHeader, Error> {
        Manifest::check_length(entries.len())?;
        let accepted = || entries.iter().map(|entry| entry.refusal.is_none()).collect::<Vec<_>>();
        let (header, manifest) = match key {
            EncryptionKey::Secret(secret) => {
                self.check_params(&secret.header.params, None)?;
                (&secret.header, Manifest::seal(entries, &secret.names)?)
            }
            EncryptionKey::Public(public) => {
                self.check_public(&public.header, None)?;
                let cpu = &self.cpus[public.header.ring];
                let manifest = match self.interface.version {
                    Version::V1 => Manifest::Positions(vec![true; entries.len()]),
                    _ => Manifest::Flags(flags::encrypt(&accepted(), &public.key, cpu)?),
                };
                (&public.header.key, manifest)
            }
        };
        Ok(BatchHeader {
            key_set: header.key_set,
            params: header.params.clone(),
            client: self.interface.fingerprint(),
            seeded: matches!(key, EncryptionKey::Secret(_)),
            manifest,
            inputs: (self.interface.batch() > 1).then_some(entries.len() as u64),
            version: self.interface.version,
        })
    }
}
