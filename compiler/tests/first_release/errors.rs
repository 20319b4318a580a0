//! Every variant and field of the errors.

use std::path::{Path, PathBuf};

use hyphen_compiler::{CompileError, compile};
use hyphen_runtime::{Error, FileError, KeySet, Mismatch, Plan, Rejection};

use crate::{model, options};

fn compiler_cause(error: &CompileError) -> String {
    match error {
        CompileError::Import(_) => "import".into(),
        CompileError::Input(inner) => inner.to_string(),
        CompileError::Fuse(inner) => inner.to_string(),
        CompileError::Sample { index, expected } => {
            format!("{:?}", [index, expected] as [&usize; 2])
        }
        CompileError::UnusedGap | CompileError::TooDeep => error.to_string(),
        CompileError::LayerTooLarge { node: text } | CompileError::Invalid(text) => text.clone(),
        CompileError::Memory { needed, budget } => u64::abs_diff(*needed, *budget).to_string(),
        CompileError::TooFewKeys { least } => usize::to_string(least),
        _ => "another".into(),
    }
}

fn runtime_cause(error: &Error) -> String {
    match error {
        Error::File(FileError { path, .. }) => format!("{:?}", path as &Option<PathBuf>),
        Error::Invalid(inner) => [&inner.place, &inner.problem].map(String::as_str).concat(),
        Error::Kernel(inner) => inner.to_string(),
        Error::Rejected(Rejection::Input(text) | Rejection::OutOfRange(text)) => text.clone(),
        Error::Mismatch { mismatch, .. } => mismatch_cause(mismatch),
        _ => "another".into(),
    }
}

fn mismatch_cause(mismatch: &Mismatch) -> String {
    match mismatch {
        Mismatch::KeySet { found, expected } => [found, expected].map(KeySet::to_string).concat(),
        Mismatch::Parameters | Mismatch::ClientFile => mismatch.to_string(),
        Mismatch::MissingKey(text) => text.clone(),
        Mismatch::PublicLevel { found, needed } => u8::abs_diff(*found, *needed).to_string(),
        _ => "another".into(),
    }
}

#[test]
fn the_compilers_errors() {
    let mut options = options();
    assert_eq!(compiler_cause(&compile(Path::new("absent"), &options).unwrap_err()), "import");
    options.samples[2].pop();
    assert_eq!(compiler_cause(&compile(&model(), &options).unwrap_err()), "[2, 4]");
}

#[test]
fn the_runtimes_errors() {
    assert_eq!(runtime_cause(&Plan::load("absent").unwrap_err().into()), r#"Some("absent")"#);
    assert_eq!(runtime_cause(&Rejection::OutOfRange("far".to_owned()).into()), "far");
    let mismatch = Mismatch::PublicLevel { found: 1, needed: 3 };
    assert_eq!(runtime_cause(&Error::Mismatch { path: None::<PathBuf>, mismatch }), "2");
    for (error, figure) in [
        (Error::Insecure { log_n: 13u8, log_pq: 250u32 }, "250"),
        (Error::Memory { needed: 3u64 << 30, available: 1u64, chosen: true }, "3"),
        (Error::TooManyInputs { found: 77usize, most: 5usize }, "77"),
        (Error::Simulation { instruction: 12usize, problem: String::new() }, "12"),
    ] {
        assert!(error.to_string().contains(figure), "{error}");
    }
}
