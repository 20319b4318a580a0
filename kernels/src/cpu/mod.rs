//! The [`Device`](crate::device::Device) that runs on the processor, threaded with rayon.
//!
//! Work goes a few primes at a time, from the inputs to the finished limbs, so that what lies
//! between stays in cache. Each step is a task too, so an idle thread can help with the last ones.

mod device;
mod divide;
mod elementwise;
mod limbs;
mod memory;
mod mod_up;
mod probes;
mod products;
mod simd;
mod switch;
mod tasks;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

pub use device::{CpuKey, CpuPoly};
pub(crate) use memory::{Limb, Pages};
use memory::{Pool, lock};
pub use products::CpuPlain;
pub(crate) use simd::Expression;
use simd::{Kernels, Scatter};
pub(crate) use tasks::transpose;

use crate::device::Basis;
use crate::math::Modulus;
use crate::{Error, Params};

/// The most words in one task of an elementwise pass.
const BLOCK: usize = 2048;

/// The processor, with its tables and its pool of memory. Clones share both.
#[derive(Clone)]
pub struct Cpu {
    kernels: &'static dyn Kernels,
    shared: Arc<Shared>,
}

struct Shared {
    params: Params,
    /// For each prime, built at first use.
    tables: Vec<OnceLock<Table>>,
    scatters: Mutex<HashMap<usize, Arc<Scatter>>>,
    /// By log2 of the size of a limb.
    pools: Vec<Arc<Pool>>,
}

/// What the NTT needs for one prime.
struct Table {
    prime: Modulus,
    /// Prepared for the path in use.
    twiddles: Limb,
    /// 1/N, and 1/N times the first twiddle.
    inverse_scale: [u64; 2],
}

impl Cpu {
    /// Uses the fastest instructions that the processor has, or those that the environment
    /// variable `HYPHEN_SIMD` names: `avx512-ifma`, `avx2` or `portable`.
    pub fn new(params: &Params) -> Result<Self, Error> {
        match std::env::var_os("HYPHEN_SIMD").filter(|name| !name.is_empty()) {
            Some(name) => Self::with_path(params, &name.to_string_lossy()),
            None => Self::with_path(params, Self::paths()[0]),
        }
    }

    /// The names of the paths that this processor can run, fastest first.
    pub fn paths() -> Vec<&'static str> {
        simd::available().iter().map(|path| path.name()).collect()
    }

    /// Uses one of [`Self::paths`].
    pub fn with_path(params: &Params, name: &str) -> Result<Self, Error> {
        let Some(kernels) = simd::available().into_iter().find(|path| path.name() == name) else {
            let problem = match name {
                "avx512-ifma" | "avx2" => "not available on this processor",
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

    fn degree(&self) -> usize {
        self.shared.params.degree()
    }

    /// Words in one task of an elementwise pass. A limb has at least two.
    fn block(&self) -> usize {
        BLOCK.min(self.degree() / 2)
    }

    /// A full limb with arbitrary contents.
    pub(crate) fn limb(&self) -> Limb {
        self.short_limb(self.degree())
    }

    fn short_limb(&self, words: usize) -> Limb {
        self.shared.pools[words.ilog2() as usize].take()
    }

    /// Which of the parameters' primes a row belongs to.
    pub(crate) fn prime_index(&self, basis: Basis, row: usize) -> usize {
        basis.row_in(row, self.shared.params.basis())
    }

    fn prime(&self, basis: Basis, row: usize) -> Modulus {
        self.shared.params.prime(basis, row)
    }

    fn table(&self, basis: Basis, row: usize) -> &Table {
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

    fn scatter(&self, galois: usize) -> Arc<Scatter> {
        let build = || Arc::new(Scatter::new(galois, self.degree(), self.kernels.width()));
        Arc::clone(lock(&self.shared.scatters).entry(galois).or_insert_with(build))
    }
}
