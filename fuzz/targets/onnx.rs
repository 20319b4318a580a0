//! An ONNX model is imported. This is apart from the library, so that no other target links tract.

#![no_main]

use std::hint::black_box;
use std::sync::LazyLock;

use tempfile::NamedTempFile;

static MODEL: LazyLock<NamedTempFile> = LazyLock::new(|| {
    // libFuzzer's hook would also abort on the panics in tract that the importer catches.
    drop(std::panic::take_hook());
    NamedTempFile::new().unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::fs::write(MODEL.path(), bytes).unwrap();
    match hyphen_compiler::import::onnx(MODEL.path(), None) {
        Ok(model) => drop(black_box(model)),
        Err(error) => assert!(!error.to_string().contains('\u{1b}')),
    }
});
