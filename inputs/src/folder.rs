//! Finds input files and reads them, within limits.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::error::Problem;

/// The last few cannot be decoded. They are listed so that they are refused and not overlooked.
const IMAGES: [&str; 12] =
    ["png", "jpg", "jpeg", "jpe", "jfif", "bmp", "webp", "gif", "tif", "tiff", "heic", "avif"];
const ARRAYS: [&str; 3] = ["npy", "npz", "pb"];
pub(crate) const TABLES: [&str; 2] = ["csv", "tsv"];

/// The path itself or, for a folder, the images under it in sorted order.
/// A folder without images gives its arrays, and one without those its tables.
pub(crate) fn files(path: &Path) -> Result<Vec<PathBuf>, Problem> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut found = Vec::new();
    walk(path, &mut found)?;
    found.sort();
    let kinds: [&[&str]; 3] = [&IMAGES, &ARRAYS, &TABLES];
    let kind = kinds.into_iter().find(|kind| found.iter().any(|file| has_extension(file, kind)));
    found.retain(|file| kind.is_some_and(|kind| has_extension(file, kind)));
    if found.is_empty() { Err(Problem::Empty("images or arrays")) } else { Ok(found) }
}

/// Skips hidden entries. Links to folders are not followed, since they can form a cycle.
fn walk(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        }
        if entry.file_type()?.is_dir() {
            walk(&entry.path(), found)?;
        } else {
            found.push(entry.path());
        }
    }
    Ok(())
}

pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|e| own.eq_ignore_ascii_case(e)))
}

pub(crate) fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, Problem> {
    let too_large = Problem::TooLarge { limit, unit: "bytes" };
    let file = File::open(path)?;
    let length = file.metadata()?.len();
    if length > limit {
        return Err(too_large);
    }
    // A pipe has no length, so the read is bounded as well.
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_large) } else { Ok(bytes) }
}
