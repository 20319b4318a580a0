//! `hyphen-run`: runs a plan, in one process or as two parties.

fn main() -> std::process::ExitCode {
    hyphen_runtime::cli::main(std::env::args_os()).into()
}
