//! The `hyphenc` program: a thin shell over the library. The Python package starts it too.

mod args;
mod commands;
mod console;
mod help;

use std::ffi::OsString;

use clap::Parser;

/// Runs a command line, the program's name first, and returns the exit status.
/// Wrong usage and `--help` end the process.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let Err(error) = commands::run(args::Cli::parse_from(arguments)) else { return 0 };
    console::error(&error.to_string());
    1
}
