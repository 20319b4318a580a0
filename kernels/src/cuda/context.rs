//! A ring on the card. The rings of one program share its stream and its memory.

use std::ffi::CStr;
use std::sync::Arc;

use rayon::prelude::*;

use super::driver::{Buffer, Card, Stream};
use super::error::CudaError;
use super::residency::Residency;
use super::tables::Tables;
use super::{arguments, source};
use crate::device::Basis;
use crate::{Error, Params};

/// Ciphertexts over the whole basis that a card must have room for, beside the tables.
const LEAST_CIPHERTEXTS: u64 = 8;
/// Those that keys and weights leave room for, if that is at most three quarters of the card.
const WORKING_CIPHERTEXTS: u64 = 96;

/// The first GPU that the driver shows, with its kernels and tables. Clones share all of them.
#[derive(Clone)]
pub struct Cuda {
    pub(super) stream: Arc<Stream>,
    pub(super) shared: Arc<Shared>,
}

pub(super) struct Shared {
    pub params: Params,
    card: String,
    /// Bytes that were free on the card at the start.
    pub capacity: u64,
    pub tables: Tables,
    pub residency: Residency,
}

impl Cuda {
    /// Compiles and loads the kernels, then compares each with the CPU on a small case.
    pub fn new(params: &Params) -> Result<Self, Error> {
        Ok(Self::for_rings(std::slice::from_ref(params))?.remove(0))
    }

    /// The same for each of a program's rings. Ciphertexts pass between these on the card.
    pub fn for_rings(rings: &[Params]) -> Result<Vec<Self>, Error> {
        let card = Card::find()?;
        let compile = |params: &Params| {
            let log_n = params.spec().log_n;
            Ok((log_n, source::compile(log_n, card.capability)?))
        };
        let modules = rings.par_iter().map(compile).collect::<Result<Vec<_>, Error>>()?;
        let stream = Arc::new(Stream::new(&card, &modules)?);
        let capacity = stream.capacity();
        let residency = Residency::new(room_for_keys_and_weights(rings, capacity)?);

        let open = |params: &Params| {
            let shared = Shared {
                params: params.clone(),
                card: card.name.clone(),
                capacity,
                tables: Tables::new(&stream, params),
                residency: residency.clone(),
            };
            let (cuda, all) =
                (Self { stream: stream.clone(), shared: shared.into() }, params.basis());
            cuda.self_check(Basis { limbs: all.limbs.min(3), special: all.special.min(2) }, 2)?;
            Ok(cuda)
        };
        let devices = rings.iter().map(open).collect::<Result<Vec<_>, Error>>()?;
        for pair in devices.windows(2) {
            pair[0].check_import(&pair[1])?;
            pair[1].check_import(&pair[0])?;
        }
        Ok(devices)
    }

    /// The GPU's name, as its driver gives it.
    pub fn card(&self) -> &str {
        &self.shared.card
    }

    pub(super) fn degree(&self) -> usize {
        self.shared.params.degree()
    }

    /// Blocks in one limb of an elementwise kernel.
    pub(super) fn blocks(&self) -> usize {
        self.degree() / (source::THREADS * source::WORDS)
    }

    pub(super) fn ring(&self, basis: Basis) -> arguments::Ring {
        self.shared.tables.ring(basis)
    }

    /// Limbs with arbitrary contents.
    pub(super) fn limbs(&self, count: usize) -> Buffer {
        Buffer::new(&self.stream, 8 * count * self.degree())
    }

    /// Queues one of this ring's kernels.
    pub(super) fn launch<A>(
        &self,
        name: &'static CStr,
        grid: [usize; 3],
        threads: usize,
        arguments: &A,
    ) {
        self.stream.launch((self.shared.params.spec().log_n, name), grid, threads, arguments);
    }
}

/// All rings draw on one pool, so the room for ciphertexts goes by the largest of them.
fn room_for_keys_and_weights(rings: &[Params], free: u64) -> Result<u64, CudaError> {
    let sizes = rings.iter().map(|params| 2 * params.basis().len() as u64 * params.limb_bytes());
    let (ciphertext, tables) =
        (sizes.max().unwrap_or(0), rings.iter().map(Tables::bytes).sum::<u64>());
    let needed = tables + LEAST_CIPHERTEXTS * ciphertext;
    if free < needed {
        return Err(CudaError::Memory { needed, free });
    }
    let room = free - tables;
    Ok(room - (WORKING_CIPHERTEXTS * ciphertext).min(room / 4 * 3))
}
