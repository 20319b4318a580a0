//! Every call to NVRTC.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int};
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};

use cudarc::nvrtc::sys::{self, nvrtcProgram};
use libloading::Library;

use crate::cuda::bindings::bindings;
use crate::cuda::error::CudaError;

bindings! { Api, sys;
    nvrtcVersion(*mut c_int, *mut c_int);
    nvrtcGetNumSupportedArchs(*mut c_int);
    nvrtcGetSupportedArchs(*mut c_int);
    nvrtcCreateProgram(
        *mut nvrtcProgram, *const c_char, *const c_char, c_int, *const *const c_char,
        *const *const c_char
    );
    nvrtcDestroyProgram(*mut nvrtcProgram);
    nvrtcCompileProgram(nvrtcProgram, c_int, *const *const c_char);
    nvrtcGetProgramLogSize(nvrtcProgram, *mut usize);
    nvrtcGetProgramLog(nvrtcProgram, *mut c_char);
    nvrtcGetPTXSize(nvrtcProgram, *mut usize);
    nvrtcGetPTX(nvrtcProgram, *mut c_char);
    nvrtcGetCUBINSize(nvrtcProgram, *mut usize);
    nvrtcGetCUBIN(nvrtcProgram, *mut c_char);
}

/// One copy of NVIDIA's run-time compiler.
pub struct Nvrtc {
    api: Api,
    _builtins: Option<Library>,
    /// Its file.
    pub path: PathBuf,
    /// Its major and minor version.
    pub version: (u32, u32),
    /// The compute capabilities that it makes machine code for.
    pub architectures: Vec<u32>,
}

/// The kernels, compiled for one kind of GPU.
pub struct Compiled {
    /// Their machine code. For a GPU that NVRTC does not know it is assembly text, which the
    /// driver compiles.
    pub image: Vec<u8>,
    /// The compiler's warnings, and the assembler's report on each kernel.
    pub log: String,
}

type Getter<T> = unsafe extern "C" fn(nvrtcProgram, *mut T) -> u32;

impl Nvrtc {
    /// Loads a file, or a bare name from the loader's path. `None` means that there is none.
    pub(super) fn open(name: &Path) -> Option<Result<Self, String>> {
        // SAFETY: a library of this name is NVIDIA's.
        match unsafe { Library::new(name) } {
            Ok(library) => Some(Self::describe(library, name)),
            Err(_) if name.is_absolute() => Some(Err("it could not be loaded".into())),
            Err(_) => None,
        }
    }

    fn describe(library: Library, name: &Path) -> Result<Self, String> {
        let (mut major, mut minor, mut count) = (0, 0, 0);
        // SAFETY: the library is NVIDIA's, the pointers are to local integers, and the list has
        // room for `count` of them.
        let (api, architectures) = unsafe {
            let api = Api::new(library).map_err(|_| "it is not NVRTC 12 or later")?;
            (api.nvrtcVersion)(&mut major, &mut minor);
            (api.nvrtcGetNumSupportedArchs)(&mut count);
            let mut list = vec![0u32; count as usize];
            (api.nvrtcGetSupportedArchs)(list.as_mut_ptr().cast());
            (api, list)
        };
        let path = file_of(api.nvrtcVersion as *const ()).unwrap_or_else(|| name.into());
        // NVRTC asks for its builtins by name alone, which finds them once they are loaded.
        let builtins = path.with_file_name(format!("libnvrtc-builtins.so.{major}.{minor}"));
        // SAFETY: a library of this name is NVIDIA's.
        let _builtins = unsafe { Library::new(&builtins) }.ok();
        Ok(Self { api, _builtins, path, version: (major as u32, minor as u32), architectures })
    }

    /// The compute capability itself, or else the nearest older one that this version knows.
    pub(super) fn target(&self, capability: u32) -> Option<u32> {
        self.architectures.iter().copied().filter(|&known| known <= capability).max()
    }

    pub(super) fn options(&self, capability: u32) -> Vec<String> {
        let architecture = match self.target(capability) {
            Some(older) if older < capability => format!("compute_{older}"),
            _ => format!("sm_{capability}"),
        };
        let fixed = ["--std=c++17", "--device-int128", "--ptxas-options=-v"].map(String::from);
        fixed.into_iter().chain([format!("--gpu-architecture={architecture}")]).collect()
    }

    pub(crate) fn compile(&self, source: &str, capability: u32) -> Result<Compiled, CudaError> {
        let text = |text: String| CString::new(text).expect("it has no NUL");
        let options: Vec<_> = self.options(capability).into_iter().map(text).collect();
        let options: Vec<_> = options.iter().map(|option| option.as_ptr()).collect();
        let (api, source, mut program) = (&self.api, text(source.into()), null_mut());
        let (name, native) = (c"hyphen.cu".as_ptr(), self.architectures.contains(&capability));
        // SAFETY: the strings outlive the program, which is used only between its creation and its
        // destruction. NVRTC refuses the null one that a failed creation leaves.
        let (status, log, image) = unsafe {
            (api.nvrtcCreateProgram)(&mut program, source.as_ptr(), name, 0, null(), null());
            let status =
                (api.nvrtcCompileProgram)(program, options.len() as c_int, options.as_ptr());
            let log = read(program, api.nvrtcGetProgramLogSize, api.nvrtcGetProgramLog);
            let image = match native {
                true => read(program, api.nvrtcGetCUBINSize, api.nvrtcGetCUBIN),
                false => read(program, api.nvrtcGetPTXSize, api.nvrtcGetPTX),
            };
            (api.nvrtcDestroyProgram)(&mut program);
            (status, log.unwrap_or_default(), image)
        };
        let log = CStr::from_bytes_until_nul(&log).unwrap_or_default().to_string_lossy();
        match (status, image, log.trim()) {
            (0, Some(image), log) => Ok(Compiled { image, log: log.into() }),
            (_, _, "") => {
                Err(CudaError::Compile { version: self.version, log: format!("error {status}") })
            }
            (_, _, log) => Err(CudaError::Compile { version: self.version, log: log.into() }),
        }
    }
}

/// # Safety
/// The program is live or null, and `size` measures what `copy` writes.
unsafe fn read(
    program: nvrtcProgram,
    size: Getter<usize>,
    copy: Getter<c_char>,
) -> Option<Vec<u8>> {
    let mut length = 0;
    // SAFETY: the pointer is to a local integer.
    let mut bytes = (unsafe { size(program, &mut length) } == 0).then(|| vec![0u8; length])?;
    // SAFETY: the buffer has the size that was asked for.
    (unsafe { copy(program, bytes.as_mut_ptr().cast()) } == 0).then_some(bytes)
}

/// The file that some loaded code came from.
#[cfg(unix)]
pub(super) fn file_of(code: *const ()) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStrExt;
    // SAFETY: null is a value of each field, and a name that the loader gives ends in NUL.
    let name = unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        libc::dladdr(code.cast(), &mut found);
        (!found.dli_fname.is_null()).then(|| CStr::from_ptr(found.dli_fname))?
    };
    std::path::absolute(std::ffi::OsStr::from_bytes(name.to_bytes())).ok()
}

#[cfg(not(unix))]
pub(super) fn file_of(_: *const ()) -> Option<PathBuf> {
    None
}
