//! A key set as three files in one folder.

use std::fs;
use std::path::Path;

use hyphen_plans::file::{AtomicFile, Cause, FileError};

use crate::{Client, Error, Progress, SecretKey};

impl Client {
    /// Makes a key set as `secret.key`, `public.key` and `eval.keys` in `folder`.
    ///
    /// Without `force`, an existing `secret.key` stops it with [`Cause::Exists`] before any work.
    /// No old file is replaced until all three new ones are on the disk.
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
        fs::create_dir_all(folder)
            .map_err(|error| FileError::new(Some(folder), Cause::Io(error)))?;

        let mut eval_keys = AtomicFile::create(&eval_path)?;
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
}
