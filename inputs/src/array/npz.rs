//! NumPy's `.npz` format: a zip archive of `.npy` files.

use std::io::Cursor;

use zip::ZipArchive;

use super::Array;
use super::npy::{self, Header};
use crate::error::Problem;

pub(crate) const MAGIC: &[u8] = b"PK";
const MAX_NAMES_SHOWN: usize = 12;

/// The array named `x`, or else the only array, or else the only one that `fits`.
pub(crate) fn read(bytes: &[u8], fits: impl Fn(&Header) -> bool) -> Result<Array, Problem> {
    let damaged = |cause| Problem::damaged(".npz", cause);
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let stems = archive.file_names().filter_map(|name| name.strip_suffix(".npy"));
    let mut names: Vec<String> = stems.map(str::to_owned).collect();
    let entry = |name: &str| format!("{name}.npy");

    let chosen = match names.as_slice() {
        [] => return Err(Problem::Format("a zip archive without NumPy arrays")),
        [only] => vec![only],
        all => match all.iter().find(|&name| name == "x") {
            Some(x) => vec![x],
            None => {
                let mut header = |name| npy::header(&mut archive.by_name(&entry(name)).ok()?).ok();
                all.iter().filter(|&name| header(name).is_some_and(|found| fits(&found))).collect()
            }
        },
    };
    if let [name] = chosen[..] {
        return npy::read(archive.by_name(&entry(name)).map_err(damaged)?);
    }
    names.truncate(MAX_NAMES_SHOWN);
    Err(Problem::WhichArray(names))
}

/// The array of this name, if there is one.
pub(crate) fn named(bytes: &[u8], name: &str) -> Result<Option<Array>, Problem> {
    let damaged = |cause| Problem::damaged(".npz", cause);
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let index = archive.index_for_name(&format!("{name}.npy"));
    index.map(|index| npy::read(archive.by_index(index).map_err(damaged)?)).transpose()
}
