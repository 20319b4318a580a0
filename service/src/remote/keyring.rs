//! The user's folder of keys. Nothing here ever replaces a secret key.
//!
//! The first key set lies in the folder itself, as `keygen` leaves it. A model that those keys do
//! not serve gets its own set in a subfolder, named after what it needs.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use hyphen_plans::file::{encode, write_atomic};
use hyphen_runtime_core::{Client, Error, EvalKeys, SecretKey};

use super::{Observer, RemoteError};
use crate::protocol::{Name, Size};

pub struct Keys {
    pub secret: SecretKey,
    /// The user may delete this file once the server has it.
    pub eval_keys: PathBuf,
}

impl Keys {
    pub fn find_or_make(
        client: &Client,
        folder: &Path,
        observer: &mut dyn Observer,
    ) -> Result<Self, RemoteError> {
        let needs = blake3::hash(&encode(&client.interface().rings)).to_hex();
        let own = folder.join(format!("for-{}", &needs[..8]));
        fs::create_dir_all(folder)
            .map_err(|error| RemoteError::Path(folder.to_owned(), error.to_string()))?;
        // Of two first queries at once, one makes the keys and the other finds them.
        let _lock = File::open(folder).and_then(|folder| folder.lock().map(|()| folder));
        for place in [&own, folder].into_iter().filter(|place| holds_keys(place)) {
            match Self::load(client, place) {
                Err(RemoteError::Runtime(Error::Mismatch { .. })) if place == folder => {}
                loaded => return loaded,
            }
        }
        let size = Size(client.key_size(0)?);
        let place = if holds_keys(folder) { &own } else { folder };
        if place != folder {
            observer.note(&format!("the keys in {} do not serve this model", folder.display()));
        }
        observer.note(&format!("making {size} of keys in {}", place.display()));
        let secret = client.keygen_into(place, false, observer)?;
        Ok(Self { secret, eval_keys: place.join("eval.keys") })
    }

    fn load(client: &Client, place: &Path) -> Result<Self, RemoteError> {
        let secret = SecretKey::load(client, place.join("secret.key"))?;
        let eval_keys = place.join("eval.keys");
        if eval_keys.exists() {
            let keys = EvalKeys::open(&eval_keys)?;
            if keys.key_set() != secret.key_set() {
                let problem = "it does not go with the secret.key beside it; use another folder";
                return Err(RemoteError::Path(eval_keys, problem.into()));
            }
            keys.check_needs(client.interface())?;
        }
        Ok(Self { secret, eval_keys })
    }

    /// Their name on the server.
    pub fn name(&self) -> Name {
        Name::near(&format!("{:x}", self.secret.key_set()))
    }
}

fn holds_keys(place: &Path) -> bool {
    place.join("secret.key").symlink_metadata().is_ok()
}

/// Keeps a model's client file, and says whether it differs from the one that was kept before.
pub fn has_changed(folder: &Path, model: &Name, client_file: &[u8]) -> bool {
    let path = folder.join(format!("{model}.client"));
    let before = fs::read(&path).ok();
    if before.as_deref() != Some(client_file) {
        // A folder that cannot be written still serves.
        _ = write_atomic(&path, client_file);
    }
    before.is_some_and(|before| before != client_file)
}
