//! The [`Device`](crate::device::Device) that runs on an NVIDIA GPU.
//!
//! The driver and NVRTC are loaded at run time, so no build needs the CUDA toolkit. Operations
//! only queue work on one stream; the host waits for the card when it downloads a result.
//!
//! | Module | Job |
//! | --- | --- |
//! | `self_check` | Compares every operation with the CPU's |
//! | `device` | The device interface |
//! | `conversion`, `elementwise`, `keys`, `plain`, `switch` | Launch the kernels of the same name |
//! | `sums`, `residency`, `poly`, `tables` | Batches, and what lives on the card |
//! | `kernels/`, `source`, `arguments` | The CUDA source and its parameters |
//! | `driver` | Every call to the driver and to NVRTC |

mod arguments;
mod conversion;
mod device;
mod driver;
mod elementwise;
mod error;
mod keys;
mod plain;
mod poly;
mod residency;
mod self_check;
mod source;
mod sums;
mod switch;
mod tables;

use std::sync::Arc;

pub use driver::Compiled;
use driver::{Buffer, Card, Stream};
use error::CudaError;
pub use keys::CudaKey;
pub use plain::CudaPlain;
pub use poly::CudaPoly;
use residency::Residency;
pub use source::compile;
use tables::Tables;

use crate::device::Basis;
use crate::{Error, Params};

/// The most limbs of temporary data that one batch of launches makes, unless one term needs more.
const SCRATCH_LIMBS: usize = 256;
/// Ciphertexts over the whole basis that a card must have room for, beside the tables.
const LEAST_CIPHERTEXTS: u64 = 8;
/// Those that keys and weights leave room for, if that is at most three quarters of the card.
const WORKING_CIPHERTEXTS: u64 = 96;

/// The first GPU that the driver shows, with its kernels and tables. Clones share all of them.
#[derive(Clone)]
pub struct Cuda {
    stream: Arc<Stream>,
    shared: Arc<Shared>,
}

struct Shared {
    params: Params,
    card: String,
    /// Bytes that were free on the card at the start.
    capacity: u64,
    tables: Tables,
    residency: Residency,
}

impl Cuda {
    /// Compiles and loads the kernels, then compares each with the CPU on a small case.
    pub fn new(params: &Params) -> Result<Self, Error> {
        let card = Card::find()?;
        let stream = Arc::new(Stream::new(&card, &compile(params.spec().log_n, card.capability)?)?);

        let (all, free) = (params.basis(), stream.capacity());
        let ciphertext = 2 * all.len() as u64 * params.limb_bytes();
        let needed = Tables::bytes(params) + LEAST_CIPHERTEXTS * ciphertext;
        if free < needed {
            return Err(CudaError::Memory { needed, free }.into());
        }
        let room = free - Tables::bytes(params);
        let shared = Shared {
            params: params.clone(),
            card: card.name,
            capacity: free,
            tables: Tables::new(&stream, params),
            residency: Residency::new(room - (WORKING_CIPHERTEXTS * ciphertext).min(room / 4 * 3)),
        };
        let cuda = Self { stream, shared: Arc::new(shared) };
        cuda.self_check(Basis { limbs: all.limbs.min(3), special: all.special.min(2) }, 2)?;
        Ok(cuda)
    }

    /// One device for each of a program's rings.
    pub fn for_rings(rings: &[Params]) -> Result<Vec<Self>, Error> {
        rings.iter().map(Self::new).collect()
    }

    /// The GPU's name, as its driver gives it.
    pub fn card(&self) -> &str {
        &self.shared.card
    }

    fn degree(&self) -> usize {
        self.shared.params.degree()
    }

    /// Blocks in one limb of an elementwise kernel.
    fn blocks(&self) -> usize {
        self.degree() / (source::THREADS * source::WORDS)
    }

    fn ring(&self, basis: Basis) -> arguments::Ring {
        self.shared.tables.ring(basis)
    }

    /// Limbs with arbitrary contents.
    fn limbs(&self, count: usize) -> Buffer {
        Buffer::new(&self.stream, 8 * count * self.degree())
    }
}
