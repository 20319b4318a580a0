//! A stored thing, as Python names it.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// Its bytes, or the file that holds them.
#[derive(FromPyObject)]
pub enum Source {
    #[pyo3(transparent, annotation = "bytes")]
    Bytes(PyBackedBytes),
    #[pyo3(transparent, annotation = "path")]
    File(PathBuf),
}
