//! The mock driver, loaded into this process in place of NVIDIA's libraries.

#![allow(unsafe_code)]

use std::ffi::{CString, c_char};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use libloading::Library;
use tempfile::NamedTempFile;

use super::folder::folder;
use super::log::Log;

/// The loader answers with these when it is asked for their names, since they are loaded.
static LIBRARIES: LazyLock<Mutex<[Library; 4]>> = LazyLock::new(|| {
    let names = ["libcuda.so.1", "libnvrtc.so.12", "libcuda.so", "libnvrtc.so"];
    // SAFETY: the libraries have just been built from this repository's source. Only they read the
    // environment without Rust's lock, and none is loaded yet.
    unsafe {
        std::env::set_var("HYPHEN_NVRTC", folder().join(names[1]));
        std::env::set_var("XDG_CACHE_HOME", folder());
        Mutex::new(names.map(|name| Library::new(folder().join(name)).unwrap()))
    }
});

/// The one machine, for one test at a time. Dropping it checks that everything was freed.
pub struct Card {
    libraries: MutexGuard<'static, [Library; 4]>,
    log: NamedTempFile,
    seen: usize,
}

impl Card {
    pub fn new(settings: &str) -> Self {
        let libraries = LIBRARIES.lock().unwrap_or_else(PoisonError::into_inner);
        let card = Self { libraries, log: NamedTempFile::new().unwrap(), seen: 0 };
        card.call(
            "mock_driver_configure",
            &format!("log={};{settings}", card.log.path().display()),
        );
        card
    }

    /// What the card has done since the last call.
    pub fn log(&mut self) -> Log {
        let new = Log::read(self.log.path()).0.split_off(self.seen);
        self.seen += new.len();
        Log(new)
    }

    /// Changes some settings while the card is in use.
    pub fn set(&self, settings: &str) {
        self.call("mock_driver_set", settings);
    }

    /// The bytes that this process keeps from other programs.
    pub fn held(&self) -> usize {
        self.call("mock_driver_set", "")
    }

    fn call(&self, name: &str, settings: &str) -> usize {
        type Function = unsafe extern "C" fn(*const c_char) -> usize;
        let settings = CString::new(settings).unwrap();
        // SAFETY: that is the type of both functions in driver.cpp.
        unsafe { self.libraries[0].get::<Function>(name).unwrap()(settings.as_ptr()) }
    }
}

impl Drop for Card {
    fn drop(&mut self) {
        let leaks = self.call("mock_driver_configure", "");
        if std::thread::panicking() {
            eprintln!("faults: {:?}", Log::read(self.log.path()).events("fault"));
        } else {
            assert_eq!(leaks, 0);
        }
    }
}
