//! The `hyphen-run` program: a thin shell over the library. The Python package starts it too.
//!
//! The commands are in `run`, `parties`, `service`, `bench` and `doctor`. `results` reports their
//! outcomes, through `view` as text and through `output` as a file.

mod args;
mod bar;
mod bench;
mod console;
mod doctor;
mod help;
mod inputs;
mod options;
mod output;
mod parties;
mod results;
mod run;
mod runner;
mod self_check;
mod service;
mod summary;
mod view;

use std::ffi::OsString;
use std::io::{self, Write};

use args::{Cli, Command};
pub use bar::Bar;
use clap::{CommandFactory, Parser};
use console::{Failure, counted, say, say_json, tell, warn_if_insecure};
use hyphen_inputs::Console;
use hyphen_kernels::{Cpu, Cuda};
use options::Threads;
use service::{query, serve};

/// Runs a command line, the program's name first, and returns the exit status.
/// Wrong usage and `--help` end the process.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let Err(failure) = dispatch(Cli::parse_from(arguments)) else { return 0 };
    let closed = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
    if !failure.downcast_ref().is_some_and(closed) {
        tell("error", failure);
    }
    1
}

fn dispatch(cli: Cli) -> Result<(), Failure> {
    match &cli.command {
        None => on(&cli.run.machine.threads, || run::run(&cli.run)),
        Some(Command::Serve(args)) => serve::run(args),
        Some(Command::Query(args)) => on(&args.threads, || query::run(args)),
        Some(Command::Keygen(args)) => on(&args.client.threads, || parties::keygen(args)),
        Some(Command::Encrypt(args)) => on(&args.client.threads, || parties::encrypt(args)),
        Some(Command::Eval(args)) => on(&args.machine.threads, || parties::eval(args)),
        Some(Command::Decrypt(args)) => on(&args.client.threads, || parties::decrypt(args)),
        Some(Command::Bench(args)) if args.gpu => Ok(bench::run(args, Cuda::new)?),
        Some(Command::Bench(args)) => Ok(bench::run(args, Cpu::new)?),
        Some(Command::Doctor(args)) => doctor::run(args),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "hyphen-run", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
    }
}

fn on(
    threads: &Threads,
    command: impl FnOnce() -> Result<(), Failure> + Send,
) -> Result<(), Failure> {
    let _console = Console::install(threads.verbose, &[]);
    let pool = crate::thread_pool(threads.count.map(usize::from))?;
    tracing::info!("running on {} threads", pool.current_num_threads());
    pool.install(|| tracing::info_span!("step", name = "the whole run").in_scope(command))
}
