//! Takes the place of `rustfft` when Hyphen is built from its workspace.
//!
//! tract uses that crate only for DFT and STFT, which Hyphen refuses and never hands to it. But
//! tract registers those operators before `main`, so no linker can drop them, and their vector code
//! would be a third of `hyphenc`. A project that depends on Hyphen gets the real crate.

pub use num_traits;

/// An element that tract would transform.
pub trait FftNum {}

impl<T> FftNum for T {}

/// Which way a transform goes.
pub enum FftDirection {
    /// To frequencies.
    Forward,
    /// From them.
    Inverse,
}

/// It panics when it is asked for a transform.
#[derive(Default)]
pub struct FftPlanner;

/// No value has this type.
pub enum Fft {}

impl FftPlanner {
    /// A planner.
    pub fn new() -> Self {
        Self
    }

    /// Panics.
    pub fn plan_fft(self, _length: usize, _direction: FftDirection) -> Box<Fft> {
        unreachable!("Hyphen builds tract without Fourier transforms")
    }

    /// Panics.
    pub fn plan_fft_forward(self, length: usize) -> Box<Fft> {
        self.plan_fft(length, FftDirection::Forward)
    }
}

impl Fft {
    /// It cannot be called.
    pub fn process<T>(&self, _values: &mut [T]) {
        match *self {}
    }
}
