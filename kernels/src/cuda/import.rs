//! Limbs from another ring on the same card.

use std::sync::Arc;

use super::arguments::Import;
use super::error::CudaError;
use super::lists::Imports;
use super::source::THREADS;
use super::{Cuda, CudaPoly};
use crate::device::{Basis, Device};
use crate::{Cpu, Error};

impl Cuda {
    pub(super) fn import_parts(&self, source: &Self, x: &CudaPoly, basis: Basis) -> Vec<CudaPoly> {
        assert!(Arc::ptr_eq(&self.stream, &source.stream), "rings come from `Cuda::for_rings`");
        assert_eq!(basis.special, 0, "rings share only the chain");
        let (ring, x, log_source) =
            (self.ring(basis), x.view(basis).words, source.degree().ilog2());
        let part = |part| {
            let out = CudaPoly::new(self, basis);
            let arguments = Imports::new(ring, &[Import { x, out: out.out(), log_source, part }]);
            self.launch(c"import_words", [self.blocks(), basis.len()], THREADS, arguments);
            out
        };
        (0..source.degree().div_ceil(self.degree()) as u32).map(part).collect()
    }

    /// Compares an import of one limb with the CPU's.
    pub(super) fn check_import(&self, source: &Self) -> Result<(), Error> {
        let (cpu, source_cpu) = (Cpu::new(self.params())?, Cpu::new(source.params())?);
        if imported(self, source)? != imported(&cpu, &source_cpu)? {
            return Err(CudaError::SelfCheck { operation: "import" }.into());
        }
        Ok(())
    }
}

/// The parts of the largest residues, which cover every pattern of low bits.
fn imported<D: Device>(device: &D, source: &D) -> Result<Vec<Vec<u64>>, Error> {
    let (basis, params) = (Basis::at(0), source.params());
    let words: Vec<_> = (0..params.primes()[0].value()).rev().take(params.degree()).collect();
    let parts = device.import(source, &source.upload(&words, basis), basis)?;
    parts.iter().map(|part| device.download(part, basis)).collect()
}
