//! Builds the mock of the CUDA driver and NVRTC, and reads its log. See `README.md`.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// The folder with `libcuda.so` and `libnvrtc.so`. They are built once for each version of their
/// source.
pub fn folder() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../kernels/tests/mock_driver");
        let mut hasher = DefaultHasher::new();
        for name in
            ["abi.h", "build.sh", "card.h", "device.h", "driver.cpp", "fibers.h", "nvrtc.cpp"]
        {
            std::fs::read(source.join(name)).unwrap().hash(&mut hasher);
        }
        env!("CARGO_TARGET_TMPDIR").hash(&mut hasher);
        let name = format!("mock-driver-{:x}", hasher.finish());
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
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

/// What the card has done, one event on each line.
pub struct Log(pub String);

impl Log {
    pub fn read(path: &Path) -> Self {
        Self(std::fs::read_to_string(path).unwrap())
    }

    /// The rest of each line that starts with `event`.
    pub fn events(&self, event: &str) -> Vec<&str> {
        self.0.lines().filter_map(|line| line.strip_prefix(event)).map(str::trim).collect()
    }

    /// The total size of the uploads, or of the downloads.
    pub fn bytes(&self, event: &str) -> u64 {
        self.events(event).iter().map(|bytes| bytes.parse::<u64>().unwrap()).sum()
    }
}
