//! Builds the libraries, once for each version of their source.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// The folder with `libcuda.so.1` and `libnvrtc.so.12`.
pub fn folder() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../kernels/tests/mock_driver");
        let mut files: Vec<_> =
            source.read_dir().unwrap().map(|file| file.unwrap().path()).collect();
        files.retain(|file| file.extension().is_some_and(|x| x == "h" || x == "cpp" || x == "sh"));
        files.sort();
        let mut hasher = DefaultHasher::new();
        files.iter().for_each(|file| std::fs::read(file).unwrap().hash(&mut hasher));
        env!("CARGO_TARGET_TMPDIR").hash(&mut hasher);
        let name = format!("mock-driver-{:x}", hasher.finish());
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        // The script makes this one last.
        if !folder.join("libcuda.so").exists() {
            let status = Command::new("sh").arg(source.join("build.sh")).arg(&folder).status();
            assert!(
                status.unwrap().success(),
                "the mock driver needs a C++17 compiler, `c++` or $CXX"
            );
        }
        folder
    })
}
