//! Each owner's evaluation keys: those that are stored, and those that are partly here.
//!
//! A partial upload is an open file with no name. So it outlives a broken connection, and
//! nothing of it outlives the process.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Instant, SystemTime};

use hyphen_plans::file::Kind;
use hyphen_runtime_core::EvalKeys;

use super::{Arrival, Folder, Item, KeysCheck, Source, remove};
use crate::protocol::{Code, KeysState, KeysStatus, Name, Refusal};
use crate::server::Limits;
use crate::server::access::Owner;
use crate::server::lock::lock;

/// Each owner has names of its own.
pub type KeysId = (Owner, Name);

enum Upload {
    /// A request is adding to it, from this offset on.
    Busy(u64),
    Paused(Arrival, Instant),
}

pub struct KeyStore {
    folder: Folder,
    limits: Limits,
    uploads: Mutex<HashMap<KeysId, Upload>>,
}

impl KeyStore {
    pub fn new(folder: Folder, limits: Limits) -> Self {
        Self { folder, limits, uploads: Mutex::default() }
    }

    /// Takes a whole file, or with an `offset` one more piece of it. Keys of the same name stay
    /// until the new ones are whole.
    pub fn upload(
        &self,
        id: &KeysId,
        offset: Option<u64>,
        source: &mut dyn Source,
        check: &KeysCheck,
    ) -> Result<KeysStatus, Refusal> {
        let mut arrival = self.claim(id, offset.unwrap_or(0))?;
        let outcome = arrival.receive(source, check);
        let pauses = match outcome {
            Ok(()) => offset.is_some() && !arrival.is_whole(),
            Err(_) => arrival.can_resume(),
        };
        let (name, received) = (id.1.clone(), arrival.received());
        if pauses {
            lock(&self.uploads).insert(id.clone(), Upload::Paused(arrival, Instant::now()));
            return outcome.map(|()| KeysStatus { name, state: KeysState::Partial, received });
        }
        let stored = outcome.and_then(|()| Ok(arrival.finish(Kind::EvalKeys)?.commit()?));
        self.folder.sync(id.0);
        lock(&self.uploads).remove(id);
        stored.map(|()| KeysStatus { name, state: KeysState::Stored, received })
    }

    fn claim(&self, id: &KeysId, offset: u64) -> Result<Arrival, Refusal> {
        let mut uploads = lock(&self.uploads);
        let (mut others, most) = (self.names(id.0, &uploads)?, self.limits.key_sets);
        if !others.remove(&id.1) && others.len() >= most {
            return Err(Code::TooManyKeys.because(format!(
                "this service keeps at most {most} key sets for a client; \
                 delete one with `DELETE /v1/keys/NAME`"
            )));
        }
        let received = match uploads.get(id) {
            Some(Upload::Busy(_)) => return Err(busy()),
            Some(Upload::Paused(arrival, _)) => arrival.received(),
            None => 0,
        };
        if offset != 0 && offset != received {
            return Err(
                Code::WrongOffset.because(format!("this upload goes on at byte {received}"))
            );
        }
        let arrival = match uploads.remove(id) {
            Some(Upload::Paused(arrival, _)) if offset > 0 => arrival,
            _ => Arrival::new(&self.path(id))?,
        };
        uploads.insert(id.clone(), Upload::Busy(offset));
        Ok(arrival)
    }

    fn names(&self, owner: Owner, uploads: &HashMap<KeysId, Upload>) -> io::Result<BTreeSet<Name>> {
        let partial = uploads.keys().filter(|id| id.0 == owner).map(|id| id.1.clone());
        Ok(partial.chain(self.folder.list(owner, Item::Keys)?).collect())
    }

    pub fn list(&self, owner: Owner) -> Result<Vec<KeysStatus>, Refusal> {
        let names = self.names(owner, &lock(&self.uploads))?;
        Ok(names.into_iter().filter_map(|name| self.status(&(owner, name)).ok()).collect())
    }

    pub fn status(&self, id: &KeysId) -> Result<KeysStatus, Refusal> {
        let (state, received) = match lock(&self.uploads).get(id) {
            Some(Upload::Busy(offset)) => (KeysState::Partial, *offset),
            Some(Upload::Paused(arrival, _)) => (KeysState::Partial, arrival.received()),
            None => (KeysState::Stored, self.file(id)?.metadata()?.len()),
        };
        Ok(KeysStatus { name: id.1.clone(), state, received })
    }

    /// Stored keys, of which only the header has been read.
    pub fn open(&self, id: &KeysId) -> Result<EvalKeys<File>, Refusal> {
        EvalKeys::new(self.file(id)?).map_err(|error| self.discard_if_damaged(id, error.into()))
    }

    /// Keys that no longer read are removed, so that their owner's next query sends them again.
    pub fn discard_if_damaged(&self, id: &KeysId, refusal: Refusal) -> Refusal {
        if refusal.code != Code::BadFile || remove(&self.path(id)).is_err() {
            return refusal;
        }
        Code::UnknownKeys.because(format!("the keys `{}` were removed, since {refusal}", id.1))
    }

    /// It changes when the keys are replaced or deleted.
    pub fn stamp(&self, id: &KeysId) -> Option<SystemTime> {
        self.path(id).metadata().and_then(|metadata| metadata.modified()).ok()
    }

    pub fn delete(&self, id: &KeysId) -> Result<(), Refusal> {
        let mut uploads = lock(&self.uploads);
        if let Some(Upload::Busy(_)) = uploads.get(id) {
            return Err(busy());
        }
        let partial = uploads.remove(id);
        drop(uploads);
        if remove(&self.path(id))? || partial.is_some() { Ok(()) } else { Err(unknown(&id.1)) }
    }

    /// Forgets the uploads that no one came back to.
    pub fn expire(&self) {
        let is_old = |since: &Instant| since.elapsed() > self.limits.keep;
        lock(&self.uploads)
            .retain(|_, upload| !matches!(upload, Upload::Paused(_, at) if is_old(at)));
    }

    fn path(&self, (owner, name): &KeysId) -> PathBuf {
        self.folder.path(*owner, Item::Keys, name)
    }

    fn file(&self, id: &KeysId) -> Result<File, Refusal> {
        File::open(self.path(id)).map_err(|error| match error.kind() {
            ErrorKind::NotFound => unknown(&id.1),
            _ => error.into(),
        })
    }
}

fn busy() -> Refusal {
    Code::Busy.because("another request is uploading these keys")
}

/// Another owner's keys get the same words as keys that do not exist.
fn unknown(name: &Name) -> Refusal {
    Code::UnknownKeys.because(format!("you have no keys named `{name}` here; upload them first"))
}
