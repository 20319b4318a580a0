//! The instructions on plain slots.

use std::borrow::Cow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use hyphen_kernels::{BOOTSTRAP_INPUT_LEVEL, WORKING_SCALE};
use hyphen_plans::weights::{PlaintextId, Weights};
use rayon::prelude::*;

use super::slots::{Slots, add_products, add_rotated};
use crate::interpreter::{Backend, Step};
use crate::{Counts, Error};

/// The slots of a plaintext, kept from its first use. Weights are `f32`, so nothing is lost.
pub(super) type Cached = OnceLock<Vec<f32>>;

/// The back end for one input.
pub(super) struct Plain<'a> {
    weights: &'a Weights,
    /// Covers the first plaintexts only.
    cache: &'a [Cached],
    /// Whether this input has the threads to itself.
    parallel: bool,
    /// Garbage has no period, so after an overflow a wrong one is no fault of the plan's.
    overflowed: AtomicBool,
    rotations: AtomicU64,
    bootstraps: AtomicU64,
}

impl<'a> Plain<'a> {
    pub fn new(weights: &'a Weights, cache: &'a [Cached], parallel: bool) -> Self {
        let (overflowed, rotations, bootstraps) = Default::default();
        Self { weights, cache, parallel, overflowed, rotations, bootstraps }
    }

    pub fn counts(self) -> Counts {
        Counts { rotations: self.rotations.into_inner(), bootstraps: self.bootstraps.into_inner() }
    }

    fn wrapped(&self, values: Vec<f64>, level: u8, scale: u8) -> Slots {
        let mut slots = Slots { values, level, scale };
        self.overflowed.fetch_or(slots.wrap(), Ordering::Relaxed);
        slots
    }

    fn result(&self, values: Vec<f64>, at: Step) -> Slots {
        self.wrapped(values, at.instruction.result_level(), at.instruction.result_scale())
    }

    fn plain_scale(&self, id: PlaintextId) -> u8 {
        self.weights.plaintexts[id.0 as usize].scale
    }

    fn plain(&self, id: PlaintextId) -> Cow<'a, [f32]> {
        if let (original, step @ 1..) = self.weights.original(id) {
            let slots = self.plain(original);
            let (front, back) = slots.split_at(step as usize % slots.len());
            return Cow::Owned([back, front].concat());
        }
        let make = || self.weights.slots(id).iter().map(|&slot| slot as f32).collect();
        match self.cache.get(id.0 as usize) {
            Some(cached) => Cow::Borrowed(cached.get_or_init(make)),
            None => Cow::Owned(make()),
        }
    }

    fn refreshed(&self, x: &Slots, log_period: u8, at: Step) -> Result<Slots, Error> {
        check(x, BOOTSTRAP_INPUT_LEVEL, WORKING_SCALE, at)?;
        let period = x.values.len().min(1 << log_period);
        if !self.overflowed.load(Ordering::Relaxed) && !x.repeats(period) {
            return Err(fault(at, format!("its input does not repeat every {period} slots")));
        }
        // A bootstrap passes through level 0.
        let lowest = self.wrapped(x.values[..period].to_vec(), 0, WORKING_SCALE);
        Ok(Slots { level: at.instruction.level, ..lowest })
    }

    fn sum_of_products(&self, terms: &[(&Slots, PlaintextId)], at: Step) -> Result<Slots, Error> {
        for &(x, id) in terms {
            read(x, at.instruction.scale.wrapping_sub(self.plain_scale(id)), at)?;
        }
        let mut sum = vec![0.0];
        let (fours, rest) = terms.as_chunks::<4>();
        fours.iter().for_each(|four| self.add_weighted(&mut sum, four));
        rest.iter().for_each(|&one| self.add_weighted(&mut sum, &[one]));
        Ok(self.result(sum, at))
    }

    fn add_weighted<const N: usize>(&self, sum: &mut Vec<f64>, terms: &[(&Slots, PlaintextId); N]) {
        let terms = terms.map(|(x, id)| (&x.values[..], self.plain(id)));
        add_products(sum, terms.each_ref().map(|(x, plain)| (*x, &plain[..])));
    }
}

impl Backend for Plain<'_> {
    type Value = Slots;

    fn rotate(&self, x: &Slots, steps: &[u32], at: Step) -> Result<Vec<Slots>, Error> {
        let (level, scale) = (at.instruction.level, at.instruction.scale);
        let x = self.wrapped(read(x, scale, at)?.to_vec(), level, scale).values;
        let rotated = |&step: &u32| {
            self.rotations.fetch_add(1, Ordering::Relaxed);
            let (front, back) = x.split_at(step as usize % x.len());
            Slots { values: [back, front].concat(), level, scale }
        };
        Ok(steps.iter().map(rotated).collect())
    }

    fn rotate_sum(&self, terms: &[(&Slots, u32)], at: Step) -> Result<Slots, Error> {
        let mut sum = vec![0.0];
        for &(x, step) in terms {
            self.rotations.fetch_add((step != 0).into(), Ordering::Relaxed);
            add_rotated(&mut sum, read(x, at.instruction.scale, at)?, step, 1.0);
        }
        Ok(self.result(sum, at))
    }

    fn products(&self, sums: &[Vec<(&Slots, PlaintextId)>], at: Step) -> Result<Vec<Slots>, Error> {
        if self.parallel {
            sums.par_iter().map(|terms| self.sum_of_products(terms, at)).collect()
        } else {
            sums.iter().map(|terms| self.sum_of_products(terms, at)).collect()
        }
    }

    fn combine(&self, terms: &[(&Slots, i128)], constant: i128, at: Step) -> Result<Slots, Error> {
        let mut sum = vec![factor(constant, 0, at)];
        for &(x, multiplier) in terms {
            add_rotated(&mut sum, read(x, x.scale, at)?, 0, factor(multiplier, x.scale.into(), at));
        }
        Ok(self.result(sum, at))
    }

    fn add_plain(&self, x: &Slots, id: PlaintextId, at: Step) -> Result<Slots, Error> {
        let mut sum = self.weights.slots(id);
        add_rotated(&mut sum, read(x, self.plain_scale(id), at)?, 0, 1.0);
        Ok(self.result(sum, at))
    }

    fn multiply(&self, [x, y]: [&Slots; 2], multiplier: i128, at: Step) -> Result<Slots, Error> {
        let mut product = vec![0.0];
        add_products(&mut product, [(read(x, x.scale, at)?, read(y, y.scale, at)?)]);
        let factor = factor(multiplier, i32::from(x.scale) + i32::from(y.scale), at);
        product.iter_mut().for_each(|value| *value *= factor);
        Ok(self.result(product, at))
    }

    fn bootstrap(
        &self,
        x: &Slots,
        partner: Option<&Slots>,
        log_period: u8,
        at: Step,
    ) -> Result<Vec<Slots>, Error> {
        self.bootstraps.fetch_add(1, Ordering::Relaxed);
        [x].into_iter().chain(partner).map(|x| self.refreshed(x, log_period, at)).collect()
    }
}

/// What an integer `multiplier` on slots at `scale` amounts to at the instruction's scale.
fn factor(multiplier: i128, scale: i32, at: Step) -> f64 {
    multiplier as f64 * 2f64.powi(scale - i32::from(at.instruction.scale))
}

fn read<'a>(x: &'a Slots, scale: u8, at: Step) -> Result<&'a [f64], Error> {
    check(x, at.instruction.level, scale, at).map(|()| &x.values[..])
}

fn check(x: &Slots, level: u8, scale: u8, at: Step) -> Result<(), Error> {
    if x.level < level || x.scale != scale {
        let found = format!("level {} and scale 2^{}", x.level, x.scale);
        return Err(fault(at, format!("it reads level {level} and scale 2^{scale}, from {found}")));
    }
    Ok(())
}

fn fault(at: Step, problem: String) -> Error {
    Error::Simulation { instruction: at.index, problem }
}
