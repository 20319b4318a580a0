//! The instructions on ciphertexts.

use std::sync::Arc;

use hyphen_kernels::{Ciphertext, Device, Evaluator};
use hyphen_plans::Plan;
use hyphen_plans::program::{Instruction, Transform};
use hyphen_plans::weights::PlaintextId;

use super::plaintexts::{InRing, Plaintexts};
use super::products::Term;
use crate::Error;
use crate::interpreter::{Backend, Quadratic, Step};

pub(super) struct Ckks<D: Device> {
    pub plan: Arc<Plan>,
    /// One for each of the plan's rings.
    pub evaluators: Vec<Evaluator<D>>,
    pub plaintexts: Arc<Plaintexts<D>>,
}

impl<D: Device> Ckks<D> {
    fn evaluator(&self, at: Step) -> &Evaluator<D> {
        &self.evaluators[self.plan.interface.ring_index(at.instruction.log_n)]
    }

    fn in_ring(&self, at: Step) -> InRing<'_, D> {
        self.plaintexts.in_ring(&self.plan.weights, self.evaluator(at))
    }
}

impl<D: Device> Backend for Ckks<D> {
    type Value = Ciphertext<D>;

    fn rotate(&self, x: &Self::Value, steps: &[u32], at: Step) -> Result<Vec<Self::Value>, Error> {
        Ok(self.evaluator(at).rotate(x, at.instruction.level, steps))
    }

    fn rotate_sum(&self, terms: &[(&Self::Value, u32)], at: Step) -> Result<Self::Value, Error> {
        Ok(self.evaluator(at).rotate_sum(terms, at.instruction.level, at.instruction.rescale))
    }

    fn products(&self, sums: &[Vec<Term<D>>], at: Step) -> Result<Vec<Self::Value>, Error> {
        self.in_ring(at).products(sums, at.instruction.level, at.instruction.rescale)
    }

    fn combine(
        &self,
        terms: &[(&Self::Value, i128)],
        constant: i128,
        at: Step,
    ) -> Result<Self::Value, Error> {
        Ok(self.evaluator(at).combine(
            terms,
            constant,
            at.instruction.level,
            at.instruction.rescale,
        ))
    }

    fn add_plain(&self, x: &Self::Value, id: PlaintextId, at: Step) -> Result<Self::Value, Error> {
        let plain = self.in_ring(at).fetch([id].into_iter())?;
        Ok(self.evaluator(at).add_plain(x, plain.get(id), at.instruction.level))
    }

    fn multiply(&self, form: &Quadratic<Self::Value>, at: Step) -> Result<Self::Value, Error> {
        let &Quadratic { ref products, multiplier, ref terms, constant } = form;
        let &Instruction { level, rescale, .. } = at.instruction;
        Ok(self.evaluator(at).multiply_sum(products, multiplier, terms, constant, level, rescale))
    }

    fn transform(
        &self,
        babies: &[(&Self::Value, u32)],
        transform: &Transform,
        at: Step,
    ) -> Result<Vec<Self::Value>, Error> {
        self.in_ring(at).transform(babies, transform, at.instruction.level, at.instruction.rescale)
    }

    fn change_ring(&self, x: &Self::Value, from: u8, at: Step) -> Result<Self::Value, Error> {
        let source = &self.evaluators[self.plan.interface.ring_index(from)];
        Ok(self.evaluator(at).change_ring(source, x, at.instruction.level)?)
    }

    fn bootstrap(
        &self,
        x: &Self::Value,
        partner: Option<&Self::Value>,
        log_period: u8,
        at: Step,
    ) -> Result<Vec<Self::Value>, Error> {
        let &Instruction { level, scale, .. } = at.instruction;
        Ok(self.evaluator(at).bootstrap_to_scale(x, partner, log_period, level, scale))
    }
}
