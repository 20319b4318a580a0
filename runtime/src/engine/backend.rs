//! The instructions on ciphertexts.

use std::sync::{Arc, Mutex, PoisonError};

use hyphen_kernels::{Ciphertext, Device, Evaluator, HostCiphertext};
use hyphen_plans::Plan;
use hyphen_plans::memory::ENCODING_BATCH;
use hyphen_plans::program::Instruction;
use hyphen_plans::weights::PlaintextId;

use super::Engine;
use super::plaintexts::Plaintexts;
use crate::interpreter::{self, Backend, Step};
use crate::progress::Meter;
use crate::{Counts, Error, Profile};

type Term<'a, D> = (&'a Ciphertext<D>, PlaintextId);

pub(super) struct Ckks<D: Device> {
    plan: Arc<Plan>,
    evaluator: Evaluator<D>,
    plaintexts: Plaintexts<D>,
    /// Each instruction's share of the predicted time.
    shares: Vec<f64>,
    /// The memory budget and the evaluator's tallies both allow one input at a time.
    turn: Mutex<()>,
}

impl<D: Device> Ckks<D> {
    pub fn new(
        plan: Arc<Plan>,
        evaluator: Evaluator<D>,
        plaintexts: Plaintexts<D>,
        shares: Vec<f64>,
    ) -> Self {
        Self { plan, evaluator, plaintexts, shares, turn: Mutex::new(()) }
    }

    fn to_encode(&self, terms: &[Term<D>]) -> usize {
        terms.iter().filter(|term| !self.plaintexts.is_kept(term.1)).count()
    }

    /// Sums whose plaintexts all fit in memory at once.
    fn batch(
        &self,
        sums: &[&[Term<D>]],
        level: u8,
        rescale: bool,
    ) -> Result<Vec<Ciphertext<D>>, Error> {
        let ids = sums.iter().copied().flatten().map(|term| term.1);
        let plain = self.plaintexts.fetch(ids, &self.plan.weights, &self.evaluator)?;
        let sums: Vec<Vec<_>> = sums
            .iter()
            .map(|sum| sum.iter().map(|&(x, id)| (x, plain.get(id))).collect())
            .collect();
        Ok(self.evaluator.products(&sums, level, rescale))
    }

    /// Sums with rotated plaintexts. Each original is expanded once, for all of its rotations.
    fn reusing(
        &self,
        sums: &[Vec<Term<D>>],
        level: u8,
        rescale: bool,
    ) -> Result<Vec<Ciphertext<D>>, Error> {
        let weights = &self.plan.weights;
        let originals = weights.originals(sums.iter().flatten().map(|term| term.1));
        let plain = self.plaintexts.fetch_expanded(originals, level, weights, &self.evaluator)?;
        let rotated = |id| {
            let (original, step) = weights.original(id);
            (plain.get(original), step)
        };
        let sums: Vec<Vec<_>> = sums
            .iter()
            .map(|sum| sum.iter().map(|&(x, id)| (x, rotated(id).0, rotated(id).1)).collect())
            .collect();
        Ok(self.evaluator.rotated_products(&sums, level, rescale))
    }

    /// One sum with more plaintexts to encode than fit in a batch.
    fn long_sum(
        &self,
        terms: &[Term<D>],
        level: u8,
        rescale: bool,
    ) -> Result<Ciphertext<D>, Error> {
        let mut pieces = terms.chunks(ENCODING_BATCH);
        let mut total = self.batch(pieces.next().as_slice(), level, false)?.remove(0);
        for piece in pieces {
            let part = self.batch(&[piece], level, false)?.remove(0);
            total = self.evaluator.combine(&[(&total, 1), (&part, 1)], 0, level, false);
        }
        Ok(if rescale { self.evaluator.rescale(&total, level) } else { total })
    }
}

impl<D: Device> Engine for Ckks<D> {
    fn name(&self) -> &'static str {
        self.evaluator.device().name()
    }

    fn evaluate(
        &self,
        query: Vec<HostCiphertext>,
        meter: &mut Meter,
    ) -> Result<(Vec<HostCiphertext>, Profile), Error> {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let before = self.evaluator.counts();
        let inputs = query.into_iter().map(|x| self.evaluator.upload(&x)).collect();
        let finished =
            interpreter::run(&self.plan, self, inputs, |index| meter.advance(self.shares[index]))?;
        let outputs = self.plan.program.outputs.iter();
        let answer = outputs.map(|&value| self.evaluator.download(finished.output(value), 0));
        let after = self.evaluator.counts();
        let counts = Counts {
            rotations: after.rotations - before.rotations,
            bootstraps: after.bootstraps - before.bootstraps,
        };
        Ok((answer.collect::<Result<_, _>>()?, Profile { counts, seconds: finished.seconds }))
    }
}

impl<D: Device> Backend for Ckks<D> {
    type Value = Ciphertext<D>;

    fn rotate(&self, x: &Self::Value, steps: &[u32], at: Step) -> Result<Vec<Self::Value>, Error> {
        Ok(self.evaluator.rotate(x, at.instruction.level, steps))
    }

    fn rotate_sum(&self, terms: &[(&Self::Value, u32)], at: Step) -> Result<Self::Value, Error> {
        Ok(self.evaluator.rotate_sum(terms, at.instruction.level, at.instruction.rescale))
    }

    fn products(&self, sums: &[Vec<Term<D>>], at: Step) -> Result<Vec<Self::Value>, Error> {
        let &Instruction { level, rescale, .. } = at.instruction;
        if sums.iter().flatten().any(|term| self.plan.weights.original(term.1).1 != 0) {
            return self.reusing(sums, level, rescale);
        }
        let mut results = Vec::with_capacity(sums.len());
        while let Some(next) = sums.get(results.len()) {
            let mut count = 0;
            let fitting = sums[results.len()..].iter().map(Vec::as_slice).take_while(|sum| {
                count += self.to_encode(sum);
                count <= ENCODING_BATCH
            });
            match &fitting.collect::<Vec<_>>()[..] {
                [] => results.push(self.long_sum(next, level, rescale)?),
                batch => results.extend(self.batch(batch, level, rescale)?),
            }
        }
        Ok(results)
    }

    fn combine(
        &self,
        terms: &[(&Self::Value, i128)],
        constant: i128,
        at: Step,
    ) -> Result<Self::Value, Error> {
        Ok(self.evaluator.combine(terms, constant, at.instruction.level, at.instruction.rescale))
    }

    fn add_plain(&self, x: &Self::Value, id: PlaintextId, at: Step) -> Result<Self::Value, Error> {
        let plain = self.plaintexts.fetch([id].into_iter(), &self.plan.weights, &self.evaluator)?;
        Ok(self.evaluator.add_plain(x, plain.get(id), at.instruction.level))
    }

    fn multiply(
        &self,
        [x, y]: [&Self::Value; 2],
        multiplier: i128,
        at: Step,
    ) -> Result<Self::Value, Error> {
        Ok(self.evaluator.multiply(x, y, at.instruction.level, multiplier, at.instruction.rescale))
    }

    fn bootstrap(
        &self,
        x: &Self::Value,
        partner: Option<&Self::Value>,
        log_period: u8,
        at: Step,
    ) -> Result<Vec<Self::Value>, Error> {
        let level = at.instruction.level;
        Ok(match partner {
            Some(y) => self.evaluator.bootstrap_pair([x, y], log_period, level).into(),
            None => vec![self.evaluator.bootstrap(x, log_period, level)],
        })
    }
}
