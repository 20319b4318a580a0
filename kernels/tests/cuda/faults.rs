//! The mock driver finds the mistakes that the other tests rely on it to find.

#![allow(unsafe_code)]

use std::ffi::CString;
use std::ptr::{null_mut, without_provenance_mut};

use cudarc::driver::{DriverError, result, sys};

use crate::mock_driver::Card;

/// A launch of the kernel in `faults.cu`.
#[derive(Clone, Copy)]
struct Launch {
    mistake: u64,
    grid: [u32; 3],
    threads: u32,
    argument_bytes: usize,
    freed: bool,
}

const SOUND: Launch =
    Launch { mistake: 0, grid: [1; 3], threads: 64, argument_bytes: 16, freed: false };

impl Launch {
    /// The kernel's output, or the first fault in the log.
    fn outcome(self, order: &str) -> Result<Vec<u64>, String> {
        let mut card = Card::new(&format!("order={order}"));
        self.run().map_err(|_| card.log().events("fault")[0].to_owned())
    }

    fn run(mut self) -> Result<Vec<u64>, DriverError> {
        let ptx = cudarc::nvrtc::compile_ptx(include_str!("faults.cu")).unwrap().to_src();
        let (ptx, mut words) = (CString::new(ptx).unwrap(), vec![0; 64]);
        result::init()?;
        // SAFETY: the mock driver checks every access, and the host's buffers outlive the wait.
        unsafe {
            result::ctx::set_current(result::primary_ctx::retain(0)?)?;
            let stream = result::stream::create(result::stream::StreamKind::NonBlocking)?;
            let module = result::module::load_data(ptx.as_ptr().cast())?;
            let kernel = result::module::get_function(module, c"reverse".into())?;
            let out = result::malloc_async(stream, 8 * words.len())?;
            if self.freed {
                result::free_async(out, stream)?;
            }
            let mut arguments = [out, self.mistake, 0];
            let mut extra = [
                without_provenance_mut(1),
                arguments.as_mut_ptr().cast(),
                without_provenance_mut(2),
                (&raw mut self.argument_bytes).cast(),
                null_mut(),
            ];
            let ([x, y, z], threads, extra) = (self.grid, self.threads, extra.as_mut_ptr());
            let launched =
                sys::cuLaunchKernel(kernel, x, y, z, threads, 1, 1, 0, stream, null_mut(), extra);
            if !self.freed {
                result::memcpy_dtoh_async(&mut words, out, stream)?;
                result::free_async(out, stream)?;
            }
            assert_eq!(words, [0; 64], "nothing happens until the host waits");
            result::stream::synchronize(stream)?;
            launched.result().map(|()| words)
        }
    }
}

#[test]
fn a_missing_barrier_shows_as_a_result_that_depends_on_the_order() {
    let orders = ["forwards", "backwards", "shuffled"];
    for order in orders {
        assert_eq!(SOUND.outcome(order), Ok((0..64).rev().collect()));
    }
    let [a, b, c] = orders.map(|order| Launch { mistake: 4, ..SOUND }.outcome(order).unwrap());
    assert!(a != b && b != c && a != c);
}

#[test]
fn a_pool_keeps_what_is_freed_up_to_its_threshold() -> Result<(), DriverError> {
    let card = Card::new("");
    result::init()?;
    // SAFETY: the mock driver checks every handle, and the threshold is a 64-bit integer.
    unsafe {
        result::ctx::set_current(result::primary_ctx::retain(0)?)?;
        let stream = result::stream::create(result::stream::StreamKind::NonBlocking)?;
        let pool = result::device::get_default_mem_pool(0)?;
        let threshold = sys::CUmemPool_attribute::CU_MEMPOOL_ATTR_RELEASE_THRESHOLD;
        for (mut most, kept) in [(0, 0), (300, 300), (u64::MAX, 1000)] {
            result::mem_pool::set_attribute(pool, threshold, (&raw mut most).cast())?;
            result::free_async(result::malloc_async(stream, 1000)?, stream)?;
            assert_eq!(card.held(), 1000);
            result::stream::synchronize(stream)?;
            assert_eq!(card.held(), kept);
        }
        assert!(sys::cuMemPoolDestroy(pool).result().is_err());
    }
    Ok(())
}

#[test]
fn another_stream_must_wait_for_an_allocation() -> Result<(), DriverError> {
    let mut card = Card::new("");
    result::init()?;
    // SAFETY: the mock driver checks every handle.
    unsafe {
        result::ctx::set_current(result::primary_ctx::retain(0)?)?;
        let stream = || result::stream::create(result::stream::StreamKind::NonBlocking);
        let (own, other) = (stream()?, stream()?);
        let address = result::malloc_async(own, 8)?;
        assert!(result::free_async(address, other).is_err());
        assert!(card.log().events("fault")[0].contains("follows"));
        result::free_async(address, own)
    }
}

#[test]
fn bad_accesses_sizes_and_launches_fail() {
    for (launch, fault) in [
        (Launch { mistake: 1, ..SOUND }, "global access out of bounds"),
        (Launch { freed: true, ..SOUND }, "global access out of bounds"),
        (Launch { mistake: 2, ..SOUND }, "array index out of bounds"),
        (Launch { mistake: 3, ..SOUND }, "divergent barrier"),
        (Launch { mistake: 5, ..SOUND }, "expected args.mistake"),
        (Launch { argument_bytes: 8, ..SOUND }, "argument_bytes"),
        (Launch { argument_bytes: 24, ..SOUND }, "argument_bytes"),
        (Launch { threads: 65, ..SOUND }, "most_threads"),
        (Launch { grid: [0, 1, 1], ..SOUND }, "x >= 1"),
        (Launch { grid: [1, 65536, 1], ..SOUND }, "y <= 65535"),
    ] {
        for order in ["forwards", "backwards"] {
            let found = launch.outcome(order).unwrap_err();
            assert!(found.contains(fault), "{found}");
        }
    }
}
