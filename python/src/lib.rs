//! `hyphen._native`: plans, clients and servers for the Python package, which wraps them.
//!
//! `work` runs each long step off the interpreter's thread, `source` reads bytes or a file alike,
//! and `values` carries inputs in and results out.

mod client;
mod pieces;
mod plan;
mod remote;
mod server;
mod source;
mod values;
mod work;

use std::ffi::OsString;

use pyo3::prelude::*;

#[pyfunction]
fn hyphenc(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| hyphen_compiler::cli::main(arguments))
}

#[pyfunction]
fn hyphen_run(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| hyphen_runtime::cli::main(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::client::{Client, SecretKey};
    #[pymodule_export]
    use super::pieces::QueryPieces;
    #[pymodule_export]
    use super::plan::Plan;
    #[pymodule_export]
    use super::remote::Remote;
    #[pymodule_export]
    use super::server::{Server, check_keys};
    #[pymodule_export]
    use super::{hyphen_run, hyphenc};
}
