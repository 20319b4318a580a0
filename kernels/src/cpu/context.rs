//! The processor's tables and memory for one set of parameters.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use super::memory::{Limb, Pool, lock};
use super::simd::{self, Kernels, Scatter};
use crate::device::Basis;
use crate::math::Modulus;
use crate::{Error, Params};

/// The most words in one task of an elementwise pass.
const BLOCK: usize = 4096;

/// The processor, with its tables and its pool of memory. Clones share both.
#[derive(Clone)]
pub struct Cpu {
    pub(super) kernels: &'static dyn Kernels,
    pub(super) shared: Arc<Shared>,
}

pub(super) struct Shared {
    pub(super) params: Params,
    /// For each prime, built at first use.
    tables: Vec<OnceLock<Table>>,
    scatters: Mutex<HashMap<usize, Arc<OnceLock<Arc<Scatter>>>>>,
    /// By log2 of the size of a limb.
    pools: Vec<Arc<Pool>>,
}

/// What the NTT needs for one prime.
pub(super) struct Table {
    pub(super) prime: Modulus,
    /// Prepared for the path in use.
    pub(super) twiddles: Limb,
    /// 1/N, and 1/N times the first twiddle.
    inverse_scale: [u64; 2],
}

impl Table {
    /// The factors that end an inverse NTT whose coefficients are wanted times `scale`.
    pub fn scales(&self, scale: u64) -> [u64; 2] {
        self.inverse_scale.map(|factor| self.prime.mul(factor, scale))
    }
}

impl Cpu {
    /// Uses the fastest instructions that the processor has, or those that the environment
    /// variable `HYPHEN_SIMD` names: `avx512-ifma`, `avx2`, `neon` or `portable`.
    pub fn new(params: &Params) -> Result<Self, Error> {
        Self::with_path(params, &Self::chosen_path())
    }

    /// The name of the path that [`Self::new`] asks for.
    pub fn chosen_path() -> String {
        let forced = std::env::var_os("HYPHEN_SIMD").filter(|name| !name.is_empty());
        forced.map_or_else(|| Self::paths()[0].into(), |name| name.to_string_lossy().into())
    }

    /// The names of the paths that this processor can run, fastest first.
    pub fn paths() -> Vec<&'static str> {
        simd::available().iter().map(|path| path.name()).collect()
    }

    /// Uses one of [`Self::paths`].
    pub fn with_path(params: &Params, name: &str) -> Result<Self, Error> {
        let Some(kernels) = simd::available().into_iter().find(|path| path.name() == name) else {
            let problem = match name {
                "avx512-ifma" | "avx2" | "neon" => "not available on this processor",
                _ => "unknown",
            };
            let available = Self::paths().join(", ");
            return Err(Error::Simd { name: name.into(), problem, available });
        };
        let shared = Shared {
            params: params.clone(),
            tables: params.primes().iter().map(|_| OnceLock::new()).collect(),
            scatters: Mutex::default(),
            pools: (0..=params.spec().log_n).map(|log| Pool::new(1 << log)).collect(),
        };
        Ok(Self { kernels, shared: Arc::new(shared) })
    }

    pub(super) fn degree(&self) -> usize {
        self.shared.params.degree()
    }

    /// Words in one task of an elementwise pass. A limb has at least two.
    pub(super) fn block(&self) -> usize {
        BLOCK.min(self.degree() / 2)
    }

    /// A full limb with arbitrary contents.
    pub(crate) fn limb(&self) -> Limb {
        self.short_limb(self.degree())
    }

    pub(super) fn short_limb(&self, words: usize) -> Limb {
        self.shared.pools[words.ilog2() as usize].take()
    }

    /// Which of the parameters' primes a row belongs to.
    pub(crate) fn prime_index(&self, basis: Basis, row: usize) -> usize {
        basis.row_in(row, self.shared.params.basis())
    }

    pub(super) fn prime(&self, basis: Basis, row: usize) -> Modulus {
        self.shared.params.prime(basis, row)
    }

    pub(super) fn table(&self, basis: Basis, row: usize) -> &Table {
        self.shared.tables[self.prime_index(basis, row)].get_or_init(|| {
            let prime = self.prime(basis, row);
            let (plain, mut twiddles) = (prime.twiddles(self.degree()), self.limb());
            for (prepared, &twiddle) in twiddles.iter_mut().zip(&plain) {
                *prepared = self.kernels.prepare(twiddle, prime);
            }
            let scale = prime.inverse(self.degree() as u64);
            Table { prime, twiddles, inverse_scale: [scale, prime.mul(scale, plain[1])] }
        })
    }

    pub(super) fn scatter(&self, galois: usize) -> Arc<Scatter> {
        // Built outside the map's lock, so that threads which want other automorphisms go on.
        let cell = Arc::clone(lock(&self.shared.scatters).entry(galois).or_default());
        let build = || Arc::new(Scatter::new(galois, self.degree(), self.kernels.width()));
        Arc::clone(cell.get_or_init(build))
    }
}
