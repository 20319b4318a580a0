//! Compiles CUDA source with NVRTC.

use std::ffi::{CString, c_char};

use cudarc::nvrtc::result::{self, NvrtcError};
use cudarc::nvrtc::sys;

use crate::cuda::error::CudaError;

/// The kernels, compiled for one kind of GPU.
pub struct Compiled {
    /// Their assembly text.
    pub ptx: CString,
    /// Their machine code. There is none for a GPU that NVRTC does not know: the driver then
    /// compiles `ptx` itself.
    pub cubin: Option<Vec<u8>>,
    /// The compiler's warnings.
    pub log: String,
}

struct Program(sys::nvrtcProgram);

impl Drop for Program {
    fn drop(&mut self) {
        // SAFETY: the program was created, and this is its only owner.
        let _ = unsafe { result::destroy_program(self.0) };
    }
}

/// NVRTC's major and minor version.
pub fn compiler_version() -> Result<(i32, i32), CudaError> {
    // SAFETY: this only loads NVIDIA's library. Without it, any other call would panic.
    if !unsafe { sys::is_culib_present() } {
        return Err(CudaError::NoCompiler);
    }
    let (mut major, mut minor) = (0, 0);
    // SAFETY: both pointers are to local integers.
    let status = unsafe { sys::nvrtcVersion(&raw mut major, &raw mut minor) };
    status.result().map_err(|_| CudaError::NoCompiler)?;
    if major < 12 {
        return Err(CudaError::Compile { version: (major, minor), log: "it is too old".into() });
    }
    Ok((major, minor))
}

/// Compiles for a compute capability, or else for the nearest older one that NVRTC knows.
pub fn compile(source: &str, capability: u32) -> Result<Compiled, CudaError> {
    let version = compiler_version()?;
    let refuse = |log: String| CudaError::Compile { version, log };
    let failed = |NvrtcError(code)| refuse(format!("{code:?}"));
    let known = architectures().map_err(failed)?.into_iter().filter(|&known| known <= capability);
    let target = known.max().ok_or_else(|| refuse(format!("it has dropped sm_{capability}")))?;
    let native = target == capability;
    let kind = if native { "sm" } else { "compute" };
    let architecture = format!("--gpu-architecture={kind}_{target}");

    let source = CString::new(source).expect("the kernels' source has no NUL");
    let program = Program(result::create_program(&source, Some(c"hyphen.cu")).map_err(failed)?);
    let options = [&architecture, "--std=c++17", "--device-int128"];
    // SAFETY: the program is live, and so is its source.
    let outcome = unsafe { result::compile_program(program.0, &options) };
    // SAFETY: the program is live.
    let log = text(unsafe { result::get_program_log(program.0) }.map_err(failed)?);
    let log = log.to_string_lossy().trim().to_owned();
    outcome.map_err(|NvrtcError(code)| refuse(format!("{code:?}\n{log}")))?;
    // SAFETY: the program is live and compiled.
    let ptx = text(unsafe { result::get_ptx(program.0) }.map_err(failed)?);
    let cubin = native.then(|| cubin(&program)).transpose().map_err(failed)?;
    Ok(Compiled { ptx, cubin, log })
}

fn architectures() -> Result<Vec<u32>, NvrtcError> {
    let mut count = 0;
    // SAFETY: the pointer is to a local integer.
    unsafe { sys::nvrtcGetNumSupportedArchs(&raw mut count) }.result()?;
    let mut list = vec![0u32; count as usize];
    // SAFETY: the list has room for `count` integers.
    unsafe { sys::nvrtcGetSupportedArchs(list.as_mut_ptr().cast()) }.result()?;
    Ok(list)
}

fn cubin(program: &Program) -> Result<Vec<u8>, NvrtcError> {
    let mut size = 0;
    // SAFETY: the program is live and compiled, and the pointer is to a local integer.
    unsafe { sys::nvrtcGetCUBINSize(program.0, &raw mut size) }.result()?;
    let mut image = vec![0u8; size];
    // SAFETY: the image has room for `size` bytes.
    unsafe { sys::nvrtcGetCUBIN(program.0, image.as_mut_ptr().cast()) }.result()?;
    Ok(image)
}

fn text(characters: Vec<c_char>) -> CString {
    let bytes = characters.into_iter().flat_map(c_char::to_ne_bytes).take_while(|&byte| byte != 0);
    CString::new(bytes.collect::<Vec<_>>()).unwrap_or_default()
}
