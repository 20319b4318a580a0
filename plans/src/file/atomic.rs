//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, PathPersistError, TempPath};

use super::preamble::Preamble;
use super::{Cause, FileError, Kind};

/// A file that is written beside its destination, and takes its name on
/// [`commit`](Self::commit). Dropping it removes what was written.
pub struct AtomicFile {
    file: File,
    draft: Draft,
    /// As the caller spelled it, for errors.
    path: PathBuf,
    /// Absolute, and past any symbolic link.
    target: PathBuf,
}

enum Draft {
    /// It has no name yet, so even a kill leaves nothing behind.
    #[cfg(target_os = "linux")]
    Unnamed,
    Named(TempPath),
    /// A device or a pipe, which a rename would destroy.
    InPlace,
}

impl AtomicFile {
    /// Starts a file with the usual permissions. It refuses to replace a secret key.
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let is_secret = |mut file| Preamble::read(&mut file, &[Kind::SecretKey]).is_ok();
        if path.is_file() && File::open(path).is_ok_and(is_secret) {
            return Err(FileError::new(Some(path), Cause::HoldsSecret));
        }
        Self::start(path, 0o666).map_err(|error| FileError::new(Some(path), error))
    }

    /// Starts a file that only its owner can read, from its first byte on.
    pub fn create_private(path: &Path) -> Result<Self, FileError> {
        Self::start(path, 0o600).map_err(|error| FileError::new(Some(path), error))
    }

    fn start(path: &Path, mode: u32) -> io::Result<Self> {
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let (file, draft) = if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            (File::options().write(true).open(path)?, Draft::InPlace)
        } else {
            Draft::open(folder(&target), mode)?
        };
        Ok(Self { file, draft, path: path.to_owned(), target })
    }

    /// What has been written so far, to read it back. It shares its position with this writer.
    pub fn as_file(&self) -> &File {
        &self.file
    }

    /// Refuses to start on `needed` bytes that the disk is known to have no room for.
    pub fn check_room(&self, needed: u64) -> Result<(), FileError> {
        match free_bytes(&self.file) {
            Some(free) if free < needed && !matches!(self.draft, Draft::InPlace) => {
                Err(FileError::new(Some(&self.path), Cause::NoRoom { needed, free }))
            }
            _ => Ok(()),
        }
    }

    /// Waits until all that was written is on the disk, which shows whether it had room.
    pub fn sync(&self) -> Result<(), FileError> {
        match self.draft {
            Draft::InPlace => Ok(()),
            _ => self.file.sync_all().map_err(|error| FileError::new(Some(&self.path), error)),
        }
    }

    /// Gives the file its name, in place of any file that has it.
    pub fn commit(self) -> Result<(), FileError> {
        self.rename(|draft, target| draft.persist(target))
    }

    /// Gives the file its name, unless a file has it.
    pub fn commit_new(self) -> Result<(), FileError> {
        self.rename(|draft, target| draft.persist_noclobber(target))
    }

    fn rename(
        self,
        persist: impl FnOnce(TempPath, &Path) -> Result<(), PathPersistError>,
    ) -> Result<(), FileError> {
        self.sync()?;
        let failed = |error: io::Error| FileError::new(Some(&self.path), error);
        let draft = match self.draft {
            #[cfg(target_os = "linux")]
            Draft::Unnamed => unnamed::link(&self.file, folder(&self.target)).map_err(failed)?,
            Draft::Named(draft) => draft,
            Draft::InPlace => return Ok(()),
        };
        persist(draft, &self.target).map_err(|refused| failed(refused.error))
    }
}

impl Draft {
    #[cfg_attr(not(unix), expect(unused_variables, unused_mut))]
    fn open(folder: &Path, mode: u32) -> io::Result<(File, Self)> {
        fs::metadata(folder)?;
        #[cfg(target_os = "linux")]
        if let Some(file) = unnamed::open(folder, mode) {
            return Ok((file, Self::Unnamed));
        }
        let mut names = names();
        #[cfg(unix)]
        names.permissions(std::os::unix::fs::PermissionsExt::from_mode(mode));
        let (file, name) = names.tempfile_in(folder)?.into_parts();
        Ok((file, Self::Named(name)))
    }
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, TempPath, io, names};

    const DESCRIPTORS: &str = "/proc/self/fd";

    /// `None` if the file system cannot do it, or if the file could not be named later.
    pub fn open(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = rustix::fs::open(folder, flags, Mode::from_raw_mode(mode)).ok()?;
        Path::new(DESCRIPTORS).is_dir().then(|| file.into())
    }

    pub fn link(file: &File, folder: &Path) -> io::Result<TempPath> {
        let source = format!("{DESCRIPTORS}/{}", file.as_raw_fd());
        let link =
            |name: &Path| Ok(rustix::fs::linkat(CWD, &source, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        Ok(names().make_in(folder, link)?.into_temp_path())
    }
}

#[cfg(unix)]
fn free_bytes(file: &File) -> Option<u64> {
    // Some network file systems report no size at all.
    let disk = rustix::fs::fstatvfs(file).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
fn free_bytes(_: &File) -> Option<u64> {
    None
}

fn names() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(".hyphen-").suffix(".partial");
    builder
}

fn folder(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Writes `bytes` to `path`, whole or not at all.
pub fn write_atomic(path: &Path, bytes: &[u8]) -> Result<(), FileError> {
    let mut file = AtomicFile::create(path)?;
    file.write_all(bytes).map_err(|error| FileError::new(Some(path), error))?;
    file.commit()
}
