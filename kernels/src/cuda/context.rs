//! A ring on the card. The rings of one program share its stream and its memory.

use std::ffi::CStr;
use std::sync::Arc;

use rayon::prelude::*;

use super::driver::Driver;
use super::error::CudaError;
use super::machine::cards;
use super::nvrtc::Nvrtc;
use super::queue::{Arguments, Buffer, Launch, Stream};
use super::residency::Residency;
use super::tables::Tables;
use super::{arguments, source};
use crate::device::Basis;
use crate::{Error, Params};

/// Ciphertexts over the whole basis that a card must have room for, beside the tables.
const LEAST_CIPHERTEXTS: u64 = 8;
/// Those that keys and weights leave room for, until the program's own need is known.
const WORKING_CIPHERTEXTS: u64 = 96;

/// A GPU, with its kernels and tables. Clones share all of them.
#[derive(Clone)]
pub struct Cuda {
    pub(super) stream: Arc<Stream>,
    pub(super) shared: Arc<Shared>,
}

pub(super) struct Shared {
    pub params: Params,
    card: String,
    /// Bytes that were free on the card at the start, less the tables of all rings.
    room: u64,
    pub tables: Tables,
    pub residency: Residency,
}

impl Cuda {
    /// Loads the kernels on the first card that can be used, then compares each with the CPU on a small case.
    pub fn new(params: &Params) -> Result<Self, Error> {
        Ok(Self::for_rings(std::slice::from_ref(params))?.remove(0))
    }

    /// The same for each of a program's rings. Ciphertexts pass between these on the card.
    pub fn for_rings(rings: &[Params]) -> Result<Vec<Self>, Error> {
        Self::on_card(cards()?[0].index, rings)
    }

    /// The same on one of the [`cards`].
    pub fn on_card(index: usize, rings: &[Params]) -> Result<Vec<Self>, Error> {
        let driver = Driver::start()?;
        let card = driver.card(index)?;
        let nvrtc = Nvrtc::find(Some(driver.version), card.capability)?;
        let compile = |params: &Params| {
            let log_n = params.spec().log_n;
            Ok((log_n, nvrtc.image(&source::text(log_n), card.capability)?))
        };
        let images = rings.par_iter().map(compile).collect::<Result<Vec<_>, CudaError>>()?;
        let stream = Arc::new(Stream::new(card, &images)?);
        let (room, working) = room(rings, stream.capacity)?;
        let residency = Residency::default();
        residency.set_limit(room - working);

        let open = |params: &Params| {
            let shared = Shared {
                params: params.clone(),
                card: card.name.clone(),
                room,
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

    /// The bytes that keys, weights and ciphertexts may take together, in all rings.
    pub fn room(&self) -> u64 {
        self.shared.room
    }

    /// Keeps `bytes` of that for ciphertexts. Keys and weights that do not fit in the rest are
    /// streamed. It holds for all rings.
    pub fn set_aside(&self, bytes: u64) {
        self.shared.residency.set_limit(self.room().saturating_sub(bytes));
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

    /// Queues one of this ring's kernels, with `blocks` for each job.
    pub(super) fn launch(
        &self,
        name: &'static CStr,
        blocks: [usize; 2],
        threads: usize,
        arguments: impl Arguments,
    ) {
        self.stream.launch(self.describe_launch(name, blocks, threads, arguments), Vec::new());
    }

    pub(super) fn describe_launch(
        &self,
        name: &'static CStr,
        blocks: [usize; 2],
        threads: usize,
        arguments: impl Arguments,
    ) -> Launch {
        let kernel = (self.shared.params.spec().log_n, name);
        Launch { kernel, blocks, threads, arguments: Box::new(arguments) }
    }
}

/// What the tables leave of the card, and how much of that ciphertexts get. All rings draw on one
/// pool, so that goes by the largest of them.
fn room(rings: &[Params], free: u64) -> Result<(u64, u64), CudaError> {
    let sizes = rings.iter().map(|params| 2 * params.basis().len() as u64 * params.limb_bytes());
    let (ciphertext, tables) =
        (sizes.max().unwrap_or(0), rings.iter().map(Tables::bytes).sum::<u64>());
    let needed = tables + LEAST_CIPHERTEXTS * ciphertext;
    if free < needed {
        return Err(CudaError::Memory { needed, free });
    }
    let room = free - tables;
    Ok((room, (WORKING_CIPHERTEXTS * ciphertext).min(room / 4 * 3)))
}
