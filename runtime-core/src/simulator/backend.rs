//! The instructions on plain slots.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use hyphen_kernels::{BOOTSTRAP_INPUT_LEVEL, WORKING_SCALE};
use hyphen_plans::program::Transform;
use hyphen_plans::weights::PlaintextId;
use rayon::prelude::*;

use super::plaintexts::Plaintexts;
use super::slots::{Slots, add_products, add_rotated, folded, rotated};
use super::transform::{self, Baby};
use crate::interpreter::{Backend, Quadratic, Step};
use crate::{Counts, Error};

/// The back end for one input.
pub(super) struct Plain<'a> {
    plaintexts: Plaintexts<'a>,
    /// Whether this input has the threads to itself.
    parallel: bool,
    /// Garbage has no period, so after an overflow a wrong one is no fault of the plan's.
    overflowed: AtomicBool,
    rotations: AtomicU64,
    bootstraps: AtomicU64,
}

impl<'a> Plain<'a> {
    pub fn new(plaintexts: Plaintexts<'a>, parallel: bool) -> Self {
        let (overflowed, rotations, bootstraps) = Default::default();
        Self { plaintexts, parallel, overflowed, rotations, bootstraps }
    }

    pub fn counts(&self) -> Counts {
        let [rotations, bootstraps] =
            [&self.rotations, &self.bootstraps].map(|tally| tally.load(Ordering::Relaxed));
        Counts { rotations, bootstraps }
    }

    fn wrapped(&self, values: Vec<f64>, level: u8, scale: u8) -> Slots {
        let mut slots = Slots { values, level, scale };
        self.overflowed.fetch_or(slots.wrap(), Ordering::Relaxed);
        slots
    }

    fn result(&self, values: Vec<f64>, at: Step) -> Slots {
        self.wrapped(values, at.instruction.result_level(), at.instruction.result_scale())
    }

    fn refreshed(&self, x: &Slots, log_period: u8, at: Step) -> Result<Slots, Error> {
        check(x, BOOTSTRAP_INPUT_LEVEL, WORKING_SCALE, at)?;
        let period = x.values.len().min(1 << log_period);
        if !self.overflowed.load(Ordering::Relaxed) && !x.repeats(period) {
            return Err(fault(at, format!("its input does not repeat every {period} slots")));
        }
        // A bootstrap passes through level 0.
        let lowest = self.wrapped(x.values[..period].to_vec(), 0, WORKING_SCALE);
        Ok(Slots { level: at.instruction.level, scale: at.instruction.scale, ..lowest })
    }

    /// The slots of `x`, which `id` must take to the instruction's scale.
    fn factor_of<'s>(&self, x: &'s Slots, id: PlaintextId, at: Step) -> Result<&'s [f64], Error> {
        read(x, at.instruction.scale.wrapping_sub(self.plaintexts.scale(id)), at)
    }

    fn sum_of_products(&self, terms: &[(&Slots, PlaintextId)], at: Step) -> Result<Slots, Error> {
        let terms = terms.iter().map(|&(x, id)| Ok((self.factor_of(x, id, at)?, id)));
        Ok(self.result(self.plaintexts.sum(&terms.collect::<Result<Vec<_>, Error>>()?), at))
    }

    fn tally(&self, rotations: usize) {
        self.rotations.fetch_add(rotations as u64, Ordering::Relaxed);
    }
}

impl Backend for Plain<'_> {
    type Value = Slots;

    fn rotate(&self, x: &Slots, steps: &[u32], at: Step) -> Result<Vec<Slots>, Error> {
        let (level, scale) = (at.instruction.level, at.instruction.scale);
        let x = self.wrapped(read(x, scale, at)?.to_vec(), level, scale).values;
        self.tally(steps.len());
        Ok(steps.iter().map(|&step| Slots { values: rotated(&x, step), level, scale }).collect())
    }

    fn rotate_sum(&self, terms: &[(&Slots, u32)], at: Step) -> Result<Slots, Error> {
        let mut sum = vec![0.0];
        for &(x, step) in terms {
            self.tally((step != 0).into());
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
        Ok(self.result(weighted_sum(terms, constant, at)?, at))
    }

    fn add_plain(&self, x: &Slots, id: PlaintextId, at: Step) -> Result<Slots, Error> {
        let mut sum =
            self.plaintexts.encoded(id, vec![self.plaintexts.weights.slots(id)]).remove(0);
        add_rotated(&mut sum, read(x, self.plaintexts.scale(id), at)?, 0, 1.0);
        Ok(self.result(sum, at))
    }

    fn multiply(&self, form: &Quadratic<Slots>, at: Step) -> Result<Slots, Error> {
        let mut sum = weighted_sum(&form.terms, form.constant, at)?;
        for &(x, y) in &form.products {
            let mut product = vec![0.0];
            add_products(&mut product, [(read(x, x.scale, at)?, read(y, y.scale, at)?)]);
            let scale = i32::from(x.scale) + i32::from(y.scale);
            add_rotated(&mut sum, &product, 0, factor(form.multiplier, scale, at));
        }
        Ok(self.result(sum, at))
    }

    fn transform(
        &self,
        babies: &[(&Slots, u32)],
        transform: &Transform,
        at: Step,
    ) -> Result<Vec<Slots>, Error> {
        for &(baby, id) in transform.giants().flat_map(|giant| &giant.terms) {
            self.factor_of(babies[baby as usize].0, id, at)?;
        }
        self.tally(at.instruction.op.steps().len() + transform.conjugations());
        let babies =
            babies.iter().map(|&(x, step)| Baby::new(&x.values, step, transform.imaginary));
        let babies: Vec<_> = babies.collect();
        let outputs = transform::outputs(transform, &babies, self.plaintexts, self.parallel);
        Ok(outputs.into_iter().map(|values| self.result(values, at)).collect())
    }

    fn change_ring(&self, x: &Slots, _: u8, at: Step) -> Result<Slots, Error> {
        self.tally(1);
        let slots = 1 << (at.instruction.log_n - 1);
        Ok(self.result(folded(read(x, at.instruction.scale, at)?, slots), at))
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

fn weighted_sum(terms: &[(&Slots, i128)], constant: i128, at: Step) -> Result<Vec<f64>, Error> {
    let mut sum = vec![factor(constant, 0, at)];
    for &(x, multiplier) in terms {
        add_rotated(&mut sum, read(x, x.scale, at)?, 0, factor(multiplier, x.scale.into(), at));
    }
    Ok(sum)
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
