//! The state folder: `clients/OWNER/NAME.keys` and `clients/OWNER/JOB.answer`.
//!
//! A file gets its name only once it is whole and on the disk.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::protocol::Name;
use crate::server::ServiceError;
use crate::server::access::Owner;

#[derive(Clone, Copy)]
pub enum Item {
    Keys,
    /// It never gets its name.
    Query,
    Answer,
}

impl Item {
    fn extension(self) -> &'static str {
        match self {
            Self::Keys => ".keys",
            Self::Query => ".query",
            Self::Answer => ".answer",
        }
    }
}

#[derive(Clone)]
pub struct Folder {
    clients: PathBuf,
    _lock: Arc<File>,
}

impl Folder {
    /// Makes or takes over the folder, for this process alone.
    pub fn open(root: &Path, owners: impl Iterator<Item = Owner>) -> Result<Self, ServiceError> {
        Self::prepare(root, owners).map_err(|error| {
            let problem = format!("{error}\nhelp: choose another folder with `--state`");
            ServiceError::Path(root.to_owned(), problem)
        })
    }

    fn prepare(root: &Path, owners: impl Iterator<Item = Owner>) -> io::Result<Self> {
        let (clients, mut builder) = (root.join("clients"), DirBuilder::new());
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&clients)?;
        let lock = File::create(root.join("lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::other("another server keeps its state here"),
            TryLockError::Error(error) => error,
        })?;
        for folder in owners.map(|owner| clients.join(owner.folder())) {
            builder.create(&folder)?;
            // Where the file system has no unnamed files, a kill leaves these.
            for name in file_names(&folder)?.iter().filter(|name| name.ends_with(".partial")) {
                fs::remove_file(folder.join(name))?;
            }
        }
        Ok(Self { clients, _lock: lock.into() })
    }

    pub fn path(&self, owner: Owner, item: Item, name: &Name) -> PathBuf {
        self.clients.join(owner.folder()).join(format!("{name}{}", item.extension()))
    }

    pub fn list(&self, owner: Owner, item: Item) -> io::Result<Vec<Name>> {
        let name = |file: &String| file.strip_suffix(item.extension())?.to_owned().try_into().ok();
        Ok(file_names(&self.clients.join(owner.folder()))?.iter().filter_map(name).collect())
    }

    /// Makes an owner's new names outlast a loss of power, where the system can.
    pub fn sync(&self, owner: Owner) {
        _ = File::open(self.clients.join(owner.folder())).and_then(|folder| folder.sync_all());
    }
}

/// Removes a file, and says whether it was there.
pub fn remove(path: &Path) -> io::Result<bool> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        removed => removed.map(|()| true),
    }
}

fn file_names(folder: &Path) -> io::Result<Vec<String>> {
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into());
    fs::read_dir(folder)?.map(name).collect()
}
