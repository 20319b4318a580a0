//! `hyphenc`: compiles ONNX models into plans, and shows what is in them.

mod args;
mod commands;
mod console;
mod help;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match commands::run(args::Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::error(&error.to_string());
            ExitCode::FAILURE
        }
    }
}
