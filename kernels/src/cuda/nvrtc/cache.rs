//! Keeps compiled kernels, in memory and on disk. A cache that fails only costs time.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{env, fs};

use super::library::Nvrtc;
use crate::cuda::error::CudaError;

impl Nvrtc {
    /// What the driver loads for this source, compiled only if it never was.
    pub(crate) fn image(&self, source: &str, capability: u32) -> Result<Arc<[u8]>, CudaError> {
        static IMAGES: Mutex<BTreeMap<String, Arc<[u8]>>> = Mutex::new(BTreeMap::new());
        let images = || IMAGES.lock().unwrap_or_else(PoisonError::into_inner);
        let name = self.name_of(source, capability);
        if let Some(image) = images().get(&name) {
            return Ok(image.clone());
        }
        let path = folder().map(|folder| folder.join(&name));
        let image = match path.as_deref().and_then(read) {
            Some(image) => image,
            None => {
                let image = self.compile(source, capability)?.image;
                let _ = path.map(|path| write(&path, &image));
                image
            }
        };
        Ok(images().entry(name).or_insert(image.into()).clone())
    }

    /// A hash of all that the result depends on. NVRTC's version leaves out its patches, which
    /// its file's size and date stand for.
    fn name_of(&self, source: &str, capability: u32) -> String {
        let stamp = fs::metadata(&self.path).ok().map(|file| (file.len(), file.modified().ok()));
        let compiler = format!("{:?}", (&self.path, self.version, stamp, self.options(capability)));
        let hash =
            blake3::Hasher::new().update(compiler.as_bytes()).update(source.as_bytes()).finalize();
        format!("sm_{capability}-{}", &hash.to_hex()[..32])
    }
}

fn folder() -> Option<PathBuf> {
    let named = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let caches = named("XDG_CACHE_HOME").or_else(|| Some(named("HOME")?.join(".cache")))?;
    Some(caches.join("hyphen").join("kernels"))
}

/// A file is the image and then its checksum.
fn read(path: &Path) -> Option<Vec<u8>> {
    let bytes = fs::read(path).ok()?;
    let (image, checksum) = bytes.split_last_chunk::<{ blake3::OUT_LEN }>()?;
    (blake3::hash(image) == *checksum).then(|| image.to_vec())
}

/// The file appears whole, since several processes may start at once.
fn write(path: &Path, image: &[u8]) -> io::Result<()> {
    let folder = path.parent().expect("it lies in the cache");
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(&[image, blake3::hash(image).as_bytes()].concat())?;
    Ok(file.persist(path).map(drop)?)
}
