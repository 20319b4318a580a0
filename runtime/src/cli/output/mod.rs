//! The file that `--output` names. Its extension chooses the format.

mod csv;
mod npy;
mod picture;

use std::path::{Path, PathBuf};

use hyphen_plans::file::{AtomicFile, write_atomic};
use hyphen_plans::interface::Interface;
use hyphen_plans::tail::Output;
use picture::Picture;

use super::Failure;
use crate::Outcome;

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// Fails now, before any long work, if the results could not be written.
pub fn check(path: &Path, interface: &Interface) -> Result<(), Failure> {
    if has_extension(path, "png") {
        Picture::of(interface)?;
    }
    // A pipe must be opened only once, since its reader stops when it closes.
    if !path.exists() || path.is_file() || path.is_dir() {
        AtomicFile::create(path)?;
    }
    Ok(())
}

pub fn write(path: &Path, interface: &Interface, outcomes: &[Outcome]) -> Result<(), Failure> {
    if has_extension(path, "csv") {
        return Ok(write_atomic(path, csv::table(interface, outcomes).as_bytes())?);
    }
    if has_extension(path, "png") {
        let picture = Picture::of(interface)?;
        for (index, outcome) in outcomes.iter().enumerate() {
            let Ok(prediction) = &outcome.result else { continue };
            write_atomic(&numbered(path, index, outcomes.len()), &picture.png(prediction)?)?;
        }
        return Ok(());
    }
    let width = interface.outputs.iter().map(Output::count).sum();
    let row = |outcome: &Outcome| match &outcome.result {
        Ok(prediction) => prediction.outputs.concat(),
        Err(_) => vec![f32::NAN; width],
    };
    let values: Vec<_> = outcomes.iter().flat_map(row).collect();
    Ok(write_atomic(path, &npy::matrix(&values, width))?)
}

/// `out.png` for a lone input, and otherwise `out-07.png`, with as many digits as the last needs.
fn numbered(path: &Path, index: usize, count: usize) -> PathBuf {
    if count == 1 {
        return path.to_owned();
    }
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{index:0digits$}.", digits = (count - 1).to_string().len()));
    name.push(path.extension().unwrap_or_default());
    path.with_file_name(name)
}
