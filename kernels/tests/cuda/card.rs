//! The mock driver, loaded into this process in place of NVIDIA's libraries.

#![allow(unsafe_code)]

use std::ffi::{CString, c_char};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use hyphen_kernels::{ParamSpec, Params};
use libloading::Library;
use tempfile::NamedTempFile;

use crate::mock_driver::{self, Log};

/// cudarc asks for libraries by name, and the loader answers with these since they are loaded.
static LIBRARIES: LazyLock<Mutex<[Library; 2]>> = LazyLock::new(|| {
    // SAFETY: they have just been built from this repository's source.
    let load = |name| unsafe { Library::new(mock_driver::folder().join(name)) }.unwrap();
    Mutex::new(["libcuda.so", "libnvrtc.so"].map(load))
});

/// The one card, for one test at a time. Dropping it checks that everything was freed.
pub struct Card {
    libraries: MutexGuard<'static, [Library; 2]>,
    log: NamedTempFile,
    seen: usize,
}

impl Card {
    pub fn new(settings: &str) -> Self {
        let libraries = LIBRARIES.lock().unwrap_or_else(PoisonError::into_inner);
        let card = Self { libraries, log: NamedTempFile::new().unwrap(), seen: 0 };
        card.configure(&format!("log={};{settings}", card.log.path().display()));
        card
    }

    /// What the card has done since the last call.
    pub fn log(&mut self) -> Log {
        let new = Log::read(self.log.path()).0.split_off(self.seen);
        self.seen += new.len();
        Log(new)
    }

    /// Returns the allocations that were left.
    fn configure(&self, settings: &str) -> usize {
        type Configure = unsafe extern "C" fn(*const c_char) -> usize;
        let settings = CString::new(settings).unwrap();
        // SAFETY: that is the function's type in driver.cpp.
        unsafe {
            self.libraries[0].get::<Configure>(b"mock_driver_configure").unwrap()(settings.as_ptr())
        }
    }
}

impl Drop for Card {
    fn drop(&mut self) {
        let leaks = self.configure("");
        if std::thread::panicking() {
            eprintln!("faults: {:?}", Log::read(self.log.path()).events("fault"));
        } else {
            assert_eq!(leaks, 0);
        }
    }
}

pub fn params(log_n: u8, top_level: u8, special: u8) -> Params {
    Params::new(ParamSpec { log_n, top_level, special, bootstrap: None, insecure: true }).unwrap()
}
