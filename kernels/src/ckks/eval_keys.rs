//! A set of evaluation keys: made, written, read and held on a device, a few keys at a time.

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

/// Keys that are made together, so that the serial steps of one leave no thread idle.
const AT_ONCE: usize = 4;

/// The keys that an evaluator needs, on its device.
///
/// Each function that makes or reads keys calls `progress` with the stored size of each key.
pub struct EvalKeys<D: Device> {
    keys: BTreeMap<KeyId, (KeyShape, D::Key)>,
}

impl<D: Device> Default for EvalKeys<D> {
    fn default() -> Self {
        Self { keys: BTreeMap::new() }
    }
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
        Self::load(device, needs, progress, |keys| {
            keys.par_iter()
                .with_max_len(1)
                .map(|(id, shape)| generator.key(id.kind, *shape))
                .collect()
        })
    }

    /// Reads what [`SecretKey::write_eval_keys`] wrote for the same parameters and needs.
    /// Those two imply every length, and every residue is checked.
    pub fn read(
        device: &D,
        needs: &KeyNeeds,
        input: &mut impl Read,
        progress: impl FnMut(u64),
    ) -> Result<Self, Error> {
        Self::load(device, needs, progress, |keys| {
            keys.iter().map(|&(_, shape)| read_key(device.params(), shape, input)).collect()
        })
    }

    fn load(
        device: &D,
        needs: &KeyNeeds,
        mut progress: impl FnMut(u64),
        mut source: impl FnMut(&[(KeyId, KeyShape)]) -> Result<Vec<StoredKey>, Error>,
    ) -> Result<Self, Error> {
        let mut keys = BTreeMap::new();
        for few in device.params().key_list(needs)?.chunks(AT_ONCE) {
            for (&(id, shape), key) in few.iter().zip(source(few)?) {
                keys.insert(id, (shape, device.load_key(key)));
                progress(shape.stored_bytes(device.params().spec().log_n));
            }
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
    /// Makes the evaluation keys and writes each while the next is made, holding no more.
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
        let [mut made, mut spare] = [0, 1].map(|_| Pages::new(most_rows * row_bytes));
        let mut waiting: Option<(KeyShape, Seed)> = None;
        for next in keys.into_iter().map(Some).chain([None]) {
            let mut filled = Ok(None);
            rayon::in_place_scope(|scope| {
                if let Some((id, shape)) = next {
                    let (body, filled) = (&mut spare[..shape.rows() * row_bytes], &mut filled);
                    let generator = &generator;
                    scope.spawn(move |_| {
                        *filled =
                            generator.fill(id.kind, shape, body).map(|seed| Some((shape, seed)));
                    });
                }
                if let Some((shape, seed)) = waiting {
                    output.write_all(&seed)?;
                    output.write_all(&made[..shape.rows() * row_bytes])?;
                    progress(shape.stored_bytes(self.params().spec().log_n));
                }
                std::io::Result::Ok(())
            })?;
            waiting = filled?;
            std::mem::swap(&mut made, &mut spare);
        }
        Ok(())
    }
}

fn read_key(params: &Params, shape: KeyShape, input: &mut impl Read) -> Result<StoredKey, Error> {
    let mut seed = Seed::default();
    input.read_exact(&mut seed)?;
    let (basis, row_bytes) = (shape.basis(), packing::bytes(params.degree()));
    let mut body = Pages::new(shape.rows() * row_bytes);
    // Each limb is checked while it is in cache.
    for (index, packed) in body.chunks_mut(row_bytes).enumerate() {
        input.read_exact(packed)?;
        if !packing::all_below(packed, params.prime(basis, index % basis.len()).value()) {
            return Err(Error::Malformed("a residue of an evaluation key is not below its prime"));
        }
    }
    Ok(StoredKey { shape, seed, body })
}
