//! `hyphen-run`: runs a plan, in one process or as two parties.

mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
