//! Changes of basis: ModUp, ModDown, rescale and ModRaise.

use std::ops::Range;

use super::arguments::{Conversion, Field};
use super::lists::Conversions;
use super::queue::{Buffer, Out};
use super::source::{MAX_LOG_TILE, THREADS};
use super::{Cuda, CudaPoly};
use crate::device::{Basis, Divisor, KeyShape};

/// What the last pass writes. The values are those of `Finish` in `conversion.cu`.
#[derive(Clone, Copy)]
enum Finish {
    Extend,
    Raise,
    Divide,
}

/// Some rows of a polynomial, and where their conversion goes.
struct Job<'a> {
    x: &'a CudaPoly,
    rows: Range<usize>,
    out: Out,
}

impl Cuda {
    /// The digits of each input over the whole of `basis`, but for their own rows.
    pub(super) fn mod_up(&self, inputs: &[(&CudaPoly, KeyShape)], basis: Basis) -> Vec<Buffer> {
        let mut jobs = Vec::new();
        let extend = |&(x, shape): &(_, KeyShape)| {
            let extended = self.limbs(shape.digits(basis.limbs) * basis.len());
            jobs.extend((0..shape.digits(basis.limbs)).map(|digit| Job {
                x,
                rows: shape.digit_rows(digit, basis.limbs),
                out: Out(extended.word(digit * basis.len() * self.degree())),
            }));
            extended
        };
        let extended = inputs.iter().map(extend).collect();
        self.convert(&jobs, Basis { special: 0, ..basis }, basis, basis.len(), Finish::Extend);
        extended
    }

    pub(super) fn mod_down(
        &self,
        polys: &[&CudaPoly],
        basis: Basis,
        divisor: Divisor,
    ) -> Vec<CudaPoly> {
        let kept = basis.after(divisor);
        let results: Vec<_> = polys.iter().map(|_| CudaPoly::new(self, kept)).collect();
        let jobs = polys.iter().zip(&results);
        let jobs = jobs.map(|(x, out)| Job { x, rows: kept.len()..basis.len(), out: out.out() });
        self.convert(&jobs.collect::<Vec<_>>(), basis, basis, kept.len(), Finish::Divide);
        results
    }

    pub(super) fn mod_raise(&self, x: &CudaPoly, from: usize, to: usize) -> CudaPoly {
        let out = CudaPoly::new(self, Basis::at(to - 1));
        let job = Job { x, rows: 0..from, out: out.out() };
        self.convert(&[job], Basis::at(from - 1), out.basis, to, Finish::Raise);
        out
    }

    /// The inverse NTT of limb 0.
    pub(super) fn coefficients(&self, x: &CudaPoly) -> Buffer {
        let (job, basis) = (Job { x, rows: 0..1, out: Out::BLANK }, Basis::at(0));
        self.invert(&[job], basis, basis, 0, Finish::Extend).0
    }

    /// Reads each job's rows within `read`, and writes the first `targets` rows of `basis`.
    fn convert(&self, jobs: &[Job], read: Basis, basis: Basis, targets: usize, finish: Finish) {
        let waves = self.waves(jobs, |job| job.rows.len() * self.degree());
        for jobs in waves.flat_map(|wave| wave.chunks(Conversions::MOST)) {
            let (_sources, arguments) = self.invert(jobs, read, basis, targets, finish);
            let tile = self.tile();
            self.launch(c"convert_columns", [self.degree() / THREADS, 1], THREADS, arguments);
            self.launch(c"convert_tiles", [self.degree() / tile, targets], tile / 16, arguments);
        }
    }

    /// Takes each job's rows to scaled coefficients, in a buffer that the arguments refer to.
    fn invert(
        &self,
        jobs: &[Job],
        read: Basis,
        basis: Basis,
        targets: usize,
        finish: Finish,
    ) -> (Buffer, Conversions) {
        let counts = jobs.iter().map(|job| job.rows.len());
        let (sources, mut used) = (self.limbs(counts.clone().sum()), 0);
        let describe = |job: &Job| {
            let table = self.shared.tables.conversion(basis, job.rows.clone());
            let start = sources.word(used * self.degree());
            used += job.rows.len();
            Conversion {
                x: job.x.view(read),
                sources: Out(start),
                out: job.out,
                scales: table.scales,
                factors: table.factors,
                first: job.rows.start as u32,
                count: job.rows.len() as u32,
                rows: targets as u32,
                finish: finish as u32,
            }
        };
        let arguments =
            Conversions::new(self.ring(basis), &Vec::from_iter(jobs.iter().map(describe)));
        if let Some(rows @ 1..) = counts.max() {
            let tile = self.tile();
            self.launch(c"inverse_tiles", [self.degree() / tile, rows], tile / 16, arguments);
            self.launch(c"inverse_columns", [tile / THREADS, rows], THREADS, arguments);
        }
        (sources, arguments)
    }

    fn tile(&self) -> usize {
        self.degree().min(1 << MAX_LOG_TILE)
    }
}
