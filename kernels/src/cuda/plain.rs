//! Plaintexts: compact or expanded, on the card or streamed to it.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytemuck::cast_slice;

use super::arguments::{PlainView, Split, Transform};
use super::lists::{Splits, Transforms};
use super::poly::gap;
use super::queue::{Buffer, Out, Pinned};
use super::residency::Lease;
use super::source::{MAX_LOG_TILE, THREADS};
use super::{Cuda, CudaPoly};
use crate::device::{Basis, Coefficients, Device, Integers};

/// A plaintext, on the card or ready to be streamed to it.
#[derive(Clone)]
pub struct CudaPlain {
    log_degree: u32,
    real: bool,
    form: Form,
    _lease: Option<Arc<Lease>>,
}

#[derive(Clone)]
enum Form {
    /// Coefficients, from word `start` of a buffer on.
    Compact {
        buffer: Arc<Buffer>,
        start: usize,
        narrow: bool,
    },
    Streamed {
        pinned: Arc<Pinned>,
        narrow: bool,
    },
    Expanded(ExpandedPlain),
}

/// The distinct values of each limb.
#[derive(Clone)]
pub(super) struct ExpandedPlain {
    words: Arc<Buffer>,
    basis: Basis,
    log_repeat: u32,
    log_words: u32,
}

impl ExpandedPlain {
    pub fn view(&self, basis: Basis) -> PlainView {
        PlainView {
            words: self.words.word(0),
            gap: gap(self.basis, basis),
            log_repeat: self.log_repeat as u16,
            log_words: self.log_words as u16,
        }
    }
}

impl CudaPlain {
    pub(super) fn load(cuda: &Cuda, coefficients: &Coefficients) -> Self {
        let Coefficients { degree, real, ref values } = *coefficients;
        let (bytes, count, narrow): (&[u8], _, _) = match values {
            Integers::Narrow(values) => (cast_slice(values), values.len(), true),
            Integers::Wide(values) => (cast_slice(values), values.len(), false),
        };
        assert!((Coefficients::MIN_DEGREE..=cuda.degree()).contains(&degree));
        assert_eq!(count, if real { degree / 2 + 1 } else { degree });
        let lease = cuda.shared.residency.lease(bytes.len()).map(Arc::new);
        let form = if lease.is_some() {
            Form::Compact {
                buffer: Arc::new(Buffer::upload(&cuda.stream, bytes)),
                start: 0,
                narrow,
            }
        } else {
            Form::Streamed { pinned: Arc::new(Pinned::new(&cuda.stream, bytes)), narrow }
        };
        Self { log_degree: degree.ilog2(), real, form, _lease: lease }
    }

    /// It stays compact if the card has no room to keep the result.
    pub(super) fn expand(&self, cuda: &Cuda, basis: Basis) -> Self {
        let Some(lease) = cuda.shared.residency.lease(8 * self.scratch(basis)) else {
            return self.clone();
        };
        match &self.form {
            Form::Expanded(_) => self.clone(),
            _ => {
                let form = Form::Expanded(cuda.transform(&[self], basis).remove(0));
                Self { form, _lease: Some(Arc::new(lease)), ..*self }
            }
        }
    }

    /// The temporary words that [`Cuda::transform`] takes.
    pub(super) fn scratch(&self, basis: Basis) -> usize {
        match self.form {
            Form::Expanded(_) => 0,
            _ => basis.len() << self.log_words(),
        }
    }

    /// A palindrome is halved if that leaves whole tiles.
    fn log_words(&self) -> u32 {
        self.log_degree - u32::from(self.real && self.log_degree > MAX_LOG_TILE)
    }
}

impl Cuda {
    /// Each plaintext's values over `basis`. Compact ones of one size share their launches.
    pub(super) fn transform(&self, plains: &[&CudaPlain], basis: Basis) -> Vec<ExpandedPlain> {
        let mut by_size: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut fetched = Vec::new();
        let prepare = |plain: &&CudaPlain| {
            let (coefficients, narrow) = match &plain.form {
                Form::Expanded(expanded) => return expanded.clone(),
                Form::Compact { buffer, start, narrow } => (buffer.word(*start), *narrow),
                Form::Streamed { pinned, narrow } => {
                    fetched.push(pinned.fetch(usize::MAX));
                    (fetched[fetched.len() - 1].word(0), *narrow)
                }
            };
            let words = Arc::new(Buffer::new(&self.stream, 8 * plain.scratch(basis)));
            let log_words = plain.log_words();
            let job = Transform {
                coefficients,
                out: Out(words.word(0)),
                narrow: narrow.into(),
                real: plain.real.into(),
                log_degree: plain.log_degree as u16,
                log_words: log_words as u16,
            };
            by_size.entry((plain.log_degree, log_words)).or_default().push(job);
            let log_repeat = self.degree().ilog2() - plain.log_degree;
            ExpandedPlain { words, basis, log_repeat, log_words }
        };
        let expanded = plains.iter().map(prepare).collect();
        for ((log_degree, log_words), jobs) in by_size {
            let (tile, ring) = (1 << log_degree.min(MAX_LOG_TILE), self.ring(basis));
            for jobs in jobs.chunks(Transforms::MOST) {
                let (arguments, tiles) = (Transforms::new(ring, jobs), (1 << log_words) / tile);
                self.launch(c"plain_columns", [tile / THREADS, basis.len()], THREADS, arguments);
                self.launch(c"plain_tiles", [tiles, basis.len()], tile / 16, arguments);
            }
        }
        expanded
    }

    pub(super) fn split_phases(&self, x: &CudaPoly, phases: usize, shift: u32) -> Vec<CudaPlain> {
        let degree = (self.degree() / phases).max(Coefficients::MIN_DEGREE);
        let coefficients = self.coefficients(x);
        let buffer = Arc::new(Buffer::new(&self.stream, 8 * phases * degree));
        let job = Split {
            coefficients: coefficients.word(0),
            out: Out(buffer.word(0)),
            q: self.params().primes()[0].value(),
            log_spread: (degree * phases / self.degree()).ilog2(),
            shift,
        };
        let arguments = Splits::new(self.ring(Basis::at(0)), &[job]);
        self.launch(c"split", [degree / THREADS, phases], THREADS, arguments);
        let plain = |phase: usize| CudaPlain {
            log_degree: degree.ilog2(),
            real: false,
            form: Form::Compact { buffer: buffer.clone(), start: phase * degree, narrow: false },
            _lease: None,
        };
        (0..phases).map(plain).collect()
    }
}
