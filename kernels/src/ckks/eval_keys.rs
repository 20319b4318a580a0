//! A set of evaluation keys: made, written, read and held on a device, one key at a time.

use std::collections::BTreeMap;
use std::io::{Read, Write};

use rayon::prelude::*;

use super::SecretKey;
use super::keygen::KeyGenerator;
use crate::cpu::Pages;
use crate::device::{Device, KeyShape, Seed, StoredKey};
use crate::math::packing;
use crate::params::{KeyId, KeyKind};
use crate::{Error, KeyNeeds, Params};

/// The keys that an evaluator needs, on its device.
///
/// Each function that makes or reads keys calls `progress` with the stored size of each key.
pub struct EvalKeys<D: Device> {
    keys: BTreeMap<KeyId, (KeyShape, D::Key)>,
}

impl<D: Device> EvalKeys<D> {
    /// Makes the keys straight on `device`, for client and server in one process.
    pub fn generate(
        device: &D,
        secret: &SecretKey,
        needs: &KeyNeeds,
        progress: impl FnMut(u64),
    ) -> Result<Self, Error> {
        Self::generate_among(device, std::slice::from_ref(secret), needs, progress)
    }

    /// The same for one of several rings. `secrets` holds each ring's.
    pub fn generate_among(
        device: &D,
        secrets: &[SecretKey],
        needs: &KeyNeeds,
        progress: impl FnMut(u64),
    ) -> Result<Self, Error> {
        let Some(secret) = secrets.iter().find(|secret| secret.params() == device.params()) else {
            return Err(Error::Params("the secret key is for other parameters".into()));
        };
        let generator = KeyGenerator::new(secret)?.among(secrets);
        Self::load(device, needs, progress, |id, shape| generator.key(id.kind, shape))
    }

    /// Reads what [`SecretKey::write_eval_keys`] wrote for the same parameters and needs.
    /// Those two imply every length, and every residue is checked.
    pub fn read(
        device: &D,
        needs: &KeyNeeds,
        input: &mut impl Read,
        progress: impl FnMut(u64),
    ) -> Result<Self, Error> {
        Self::load(device, needs, progress, |_, shape| read_key(device.params(), shape, input))
    }

    fn load(
        device: &D,
        needs: &KeyNeeds,
        mut progress: impl FnMut(u64),
        mut source: impl FnMut(KeyId, KeyShape) -> Result<StoredKey, Error>,
    ) -> Result<Self, Error> {
        let mut keys = BTreeMap::new();
        for (id, shape) in device.params().key_list(needs)? {
            keys.insert(id, (shape, device.load_key(source(id, shape)?)));
            progress(shape.stored_bytes(device.params().spec().log_n));
        }
        device.sync()?;
        Ok(Self { keys })
    }

    /// The key that serves `shape`.
    pub(crate) fn get(&self, kind: KeyKind, shape: KeyShape) -> &D::Key {
        match self.keys.get(&KeyId::new(kind, shape)) {
            Some((made, key)) if made.level >= shape.level => key,
            _ => panic!("no {kind:?} key serves {shape:?}: it was not among the needs"),
        }
    }
}

impl SecretKey {
    /// Makes the evaluation keys and writes them, holding only one at a time.
    /// `sources` are the secrets of the rings that `needs` changes from, and maybe others.
    /// `progress` gets the size of each key.
    pub fn write_eval_keys(
        &self,
        sources: &[Self],
        needs: &KeyNeeds,
        output: &mut impl Write,
        mut progress: impl FnMut(u64),
    ) -> Result<(), Error> {
        let generator = KeyGenerator::new(self)?.among(sources);
        let keys = self.params().key_list(needs)?;
        let row_bytes = packing::bytes(self.params().degree());
        let most_rows = keys.iter().map(|(_, shape)| shape.rows()).max().unwrap_or(0);
        let mut buffer = Pages::new(most_rows * row_bytes);
        for (id, shape) in keys {
            let body = &mut buffer[..shape.rows() * row_bytes];
            output.write_all(&generator.fill(id.kind, shape, body)?)?;
            output.write_all(body)?;
            progress(shape.stored_bytes(self.params().spec().log_n));
        }
        Ok(())
    }
}

fn read_key(params: &Params, shape: KeyShape, input: &mut impl Read) -> Result<StoredKey, Error> {
    let mut seed = Seed::default();
    input.read_exact(&mut seed)?;
    let (basis, row_bytes) = (shape.basis(), packing::bytes(params.degree()));
    let mut body = Pages::new(shape.rows() * row_bytes);
    input.read_exact(&mut body)?;
    let canonical = body.par_chunks(row_bytes).enumerate().all(|(index, packed)| {
        let prime = params.prime(basis, index % basis.len()).value();
        packed.chunks(packing::bytes(256)).all(|packed| {
            let mut words = [0; 256];
            packing::unpack(packed, &mut words);
            words.iter().all(|&word| word < prime)
        })
    });
    if !canonical {
        return Err(Error::Malformed("a residue of an evaluation key is not below its prime"));
    }
    Ok(StoredKey { shape, seed, body })
}
