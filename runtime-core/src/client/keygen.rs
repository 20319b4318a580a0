//! Makes a key set: into a stream, in memory, or as three files in one folder.

use std::fs;
use std::io::Write;
use std::path::Path;

use hyphen_kernels::Ring;
use hyphen_plans::file::{AtomicFile, Cause, FileError, Kind, Writer};
use hyphen_plans::memory::keygen_bytes;

use crate::messages::{
    EvalKeysHeader, KeyHeader, PublicKeyHeader, kernel_write_failure, write_failure,
};
use crate::progress::Meter;
use crate::{Client, Error, Progress, PublicKey, SecretKey, Stage, memory};

impl Client {
    /// Makes a secret key, and streams its evaluation keys to `eval_keys` one at a time.
    /// Keys that would pass [their limit](Self::with_max_key_size) are refused before any work.
    pub fn keygen(
        &self,
        eval_keys: impl Write,
        progress: &mut dyn Progress,
    ) -> Result<SecretKey, Error> {
        self.key_size(0)?;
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

    /// Makes a key set as `secret.key`, `public.key` and `eval.keys` in `folder`.
    ///
    /// Without `force`, an existing `secret.key` stops it with [`Cause::Exists`] before any work.
    /// So does a disk with too little room. No old file is replaced until all three new ones are on the disk.
    pub fn keygen_into(
        &self,
        folder: impl AsRef<Path>,
        force: bool,
        progress: &mut dyn Progress,
    ) -> Result<SecretKey, Error> {
        let folder = folder.as_ref();
        let [secret_path, public_path, eval_path] =
            ["secret.key", "public.key", "eval.keys"].map(|name| folder.join(name));
        if !force && secret_path.symlink_metadata().is_ok() {
            return Err(FileError::new(Some(&secret_path), Cause::Exists).into());
        }
        let size = self.key_size(0)?;
        fs::create_dir_all(folder)
            .map_err(|error| FileError::new(Some(folder), Cause::Io(error)))?;

        let mut eval_keys = AtomicFile::create(&eval_path)?;
        eval_keys.check_room(size)?;
        let mut public = AtomicFile::create(&public_path)?;
        let secret =
            self.keygen(&mut eval_keys, progress).map_err(|error| error.writing(&eval_path))?;
        self.public_key(&secret)?
            .write(&mut public)
            .map_err(|error| error.writing(&public_path))?;
        eval_keys.sync()?;
        public.sync()?;
        secret.save(&secret_path, force)?;
        public.commit()?;
        eval_keys.commit()?;
        Ok(secret)
    }

    /// The size of the evaluation keys. It refuses one above the limit, or one that leaves no
    /// memory to make them while the caller holds this many `copies`.
    #[doc(hidden)]
    pub fn key_size(&self, copies: u64) -> Result<u64, Error> {
        let (needed, limit) = (self.interface.key_bytes()?.stored, self.max_key_size);
        if needed > limit {
            return Err(Error::KeysTooLarge { needed, limit });
        }
        memory::budget(keygen_bytes(&self.interface.params()?) + copies * needed, None)?;
        Ok(needed)
    }
}
