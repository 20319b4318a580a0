//! Counts the operations of each way to compute a tensor, so that pricing one is a dot product.

use hyphen_kernels::{PRIME_BITS, ParamSpec};
use hyphen_plans::costs::{CostTable, Operation};
use hyphen_plans::program::{Instruction, Op};

use super::problem::{Price, STORAGES};
use crate::packing::{Bsgs, Method};
use crate::schedule::Masking;

/// The parts of an operation's time, each linear in a count.
#[derive(Clone, Copy)]
enum Unit {
    Hoisting,
    BabyStep,
    Summing,
    GiantStep,
    Factor,
    Sum,
    Product,
    Permutation,
    /// A distinct plaintext. What it costs depends on its storage.
    Plaintext,
    Expansion,
    Encoding,
    Term,
    Multiply,
    Upload,
    Rescale,
}

/// A query must reach the server, so a larger one has to earn its place.
const LINK_BYTES_PER_SECOND: f64 = 20e6;
const UNITS: usize = Unit::Rescale as usize + 1;

/// Seconds for each unit, by level.
pub struct Rates(Vec<[f64; UNITS]>);

impl Rates {
    pub fn new(costs: &CostTable, spec: &ParamSpec) -> Self {
        let limb_bytes = f64::from(u32::from(PRIME_BITS) << spec.log_n) / 8.0;
        let at = |level: u8| {
            let time = |operation| costs.seconds(spec, operation, level);
            let rotate = |steps| time(Operation::Rotate { steps });
            let sum = |rotated| time(Operation::RotateSum { rotated });
            let products = |inputs, sums, terms| time(Operation::Products { inputs, sums, terms });
            let (baby, giant, block) = (rotate(2) - rotate(1), sum(2) - sum(1), products(8, 8, 32));
            [
                rotate(1) - baby,
                baby,
                sum(1) - giant,
                giant,
                products(9, 8, 32) - block,
                products(8, 9, 32) - block,
                products(8, 8, 33) - block,
                2.0 * time(Operation::PlainRotate),
                0.0,
                time(Operation::ExpandPlain),
                time(Operation::Encode),
                time(Operation::Combine { terms: 2 }) / 2.0,
                time(Operation::Multiply),
                f64::from(level + 1) * limb_bytes / LINK_BYTES_PER_SECOND,
                time(Operation::Rescale),
            ]
        };
        Self((0..=spec.top_level).map(at).collect())
    }
}

/// What computing one tensor takes.
#[derive(Clone, Debug, Default)]
pub struct Work {
    /// By how far above the result's level the operations run.
    counts: Vec<[f64; UNITS]>,
    /// Slots in one period of each plaintext, summed.
    plaintext_slots: f64,
    pub rotations: usize,
    pub depth: u8,
}

impl Work {
    fn add(&mut self, above: u8, unit: Unit, count: usize) {
        self.depth = self.depth.max(above);
        self.counts.resize(usize::from(self.depth) + 1, [0.0; UNITS]);
        self.counts[usize::from(above)][unit as usize] += count as f64;
    }

    pub fn of_query(ciphertexts: usize) -> Self {
        let mut work = Self::default();
        work.add(0, Unit::Upload, ciphertexts);
        work
    }

    pub fn of_method(method: &Method, masking: Masking) -> Self {
        let mut work = Self { rotations: method.rotations(), ..Self::default() };
        let rescales_twice = method.mask.is_some() && masking == Masking::OwnLevel;
        let first = 1 + u8::from(rescales_twice);
        work.pass(&method.weights, first, method.mask.is_none() || rescales_twice);
        let sums = method.sums().len() * method.weights.to.ciphertexts().len();
        work.folds(u8::from(method.mask.is_some()), sums);
        if let Some(mask) = &method.mask {
            work.pass(mask, 1, true);
        }
        work.folds(0, method.copies().len() * method.output.ciphertexts().len());
        work
    }

    fn pass(&mut self, pass: &Bsgs, above: u8, rescale: bool) {
        let rotated = |pairs: &[(u32, u32)]| {
            let moving: Vec<_> = pairs.iter().filter(|pair| pair.1 != 0).collect();
            (moving.chunk_by(|a, b| a.0 == b.0).count(), moving.len())
        };
        let ((sources, babies), (targets, giants)) = (rotated(&pass.babies), rotated(&pass.giants));
        let unmerged = if rescale { pass.to.ciphertexts().len() - targets } else { 0 };
        let (plaintexts, others) =
            (pass.terms.len().div_ceil(1 << pass.shared_bits), (1 << pass.shared_bits) - 1);
        // For each rotation of the plaintexts, the inputs and sums that it meets are permuted.
        let (inputs, sums) = (pass.babies.len(), pass.giants.len());
        let permutations = others
            * match pass.from.segments.bits {
                0 => inputs + (sums >> pass.shared_bits),
                _ => (inputs >> pass.shared_bits) + sums,
            };
        for (unit, count) in [
            (Unit::Hoisting, sources),
            (Unit::BabyStep, babies),
            (Unit::Summing, targets),
            (Unit::GiantStep, giants),
            (Unit::Factor, inputs),
            (Unit::Sum, sums),
            (Unit::Product, pass.terms.len()),
            (Unit::Permutation, permutations),
            (Unit::Plaintext, plaintexts),
            (Unit::Rescale, unmerged),
        ] {
            self.add(above, unit, count);
        }
        let period = 1usize << pass.from.log_period().max(pass.to.log_period());
        self.plaintext_slots += (plaintexts * period) as f64;
    }

    fn folds(&mut self, above: u8, count: usize) {
        self.add(above, Unit::Summing, count);
        self.add(above, Unit::GiantStep, count);
    }

    /// The work of elementwise instructions that end at level 0, run on each of `ciphertexts`.
    pub fn of_elementwise(instructions: &[Instruction], ciphertexts: usize) -> Self {
        let mut work = Self::default();
        work.add(0, Unit::Term, ciphertexts);
        for instruction in instructions {
            let mut add = |unit, count| work.add(instruction.level, unit, count * ciphertexts);
            if let Op::Combine { terms, .. } = &instruction.op {
                add(Unit::Term, terms.len());
                add(Unit::Rescale, instruction.rescale.into());
            } else {
                add(Unit::Multiply, 1);
            }
        }
        work
    }

    /// Seconds and bytes under each storage, for a result at `level`.
    pub fn prices(&self, rates: &Rates, level: u8, slots: f64) -> [Price; STORAGES] {
        let (mut seconds, mut expanding, mut encoding, mut all) = (0.0, 0.0, 0.0, 0.0);
        for (counts, rates) in self.counts.iter().zip(&rates.0[usize::from(level)..]) {
            seconds += counts.iter().zip(rates).map(|(count, rate)| count * rate).sum::<f64>();
            let plaintexts = counts[Unit::Plaintext as usize];
            expanding += plaintexts * rates[Unit::Expansion as usize];
            encoding += plaintexts * rates[Unit::Encoding as usize];
            all += plaintexts;
        }
        // A plaintext with a short period is that much quicker to encode and transform.
        let density = self.plaintext_slots / (all * slots).max(1.0);
        let words = f64::from(level + self.depth + 1);
        [
            Price { cost: seconds, bytes: self.plaintext_slots * 8.0 * words },
            Price { cost: seconds + density * expanding, bytes: self.plaintext_slots * 8.0 },
            Price { cost: seconds + density * (expanding + encoding), bytes: 0.0 },
        ]
    }
}
