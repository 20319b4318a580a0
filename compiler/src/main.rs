//! `hyphenc`: compiles ONNX models into plans, and shows what is in them.

fn main() -> std::process::ExitCode {
    hyphen_compiler::cli::main(std::env::args_os()).into()
}
