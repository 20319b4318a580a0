//! Takes one input's ciphertexts through the program.

use std::sync::{Mutex, PoisonError};

use hyphen_kernels::{Device, Evaluator, HostCiphertext};

use super::backend::Ckks;
use crate::progress::Meter;
use crate::{Counts, Error, Profile, interpreter};

/// A plan with its keys and weights on a device. This hides which device.
pub(crate) trait Engine: Send + Sync {
    /// The device's name.
    fn name(&self) -> &'static str;

    /// Takes one input's ciphertexts to its answer's. It advances `meter` by 1 in all.
    fn evaluate(
        &self,
        query: Vec<HostCiphertext>,
        meter: &mut Meter,
    ) -> Result<(Vec<HostCiphertext>, Profile), Error>;
}

pub(super) struct Prepared<D: Device> {
    backend: Ckks<D>,
    /// Each instruction's share of the predicted time.
    shares: Vec<f64>,
    /// The memory budget and the evaluators' tallies both allow one input at a time.
    turn: Mutex<()>,
}

impl<D: Device> Prepared<D> {
    pub fn new(backend: Ckks<D>, shares: Vec<f64>) -> Self {
        Self { backend, shares, turn: Mutex::new(()) }
    }

    /// The tallies of all rings so far.
    fn counts(&self) -> Counts {
        let each = || self.backend.evaluators.iter().map(Evaluator::counts);
        Counts {
            rotations: each().map(|counts| counts.rotations).sum(),
            bootstraps: each().map(|counts| counts.bootstraps).sum(),
        }
    }
}

impl<D: Device> Engine for Prepared<D> {
    fn name(&self) -> &'static str {
        self.backend.evaluators[0].device().name()
    }

    fn evaluate(
        &self,
        query: Vec<HostCiphertext>,
        meter: &mut Meter,
    ) -> Result<(Vec<HostCiphertext>, Profile), Error> {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let Ckks { plan, evaluators, .. } = &self.backend;
        let (before, first) = (self.counts(), &evaluators[plan.interface.query_ring()]);
        let inputs = query.into_iter().map(|x| first.upload(&x)).collect();
        let after_each = |index| meter.advance(self.shares[index]);
        let finished = interpreter::run(plan, &self.backend, inputs, after_each)?;
        let outputs = plan.program.outputs.iter().zip(plan.interface.answer_rings());
        let answer = outputs.map(|(&x, ring)| evaluators[ring].download(finished.output(x), 0));
        let after = self.counts();
        let counts = Counts {
            rotations: after.rotations - before.rotations,
            bootstraps: after.bootstraps - before.bootstraps,
        };
        Ok((answer.collect::<Result<_, _>>()?, Profile { counts, seconds: finished.seconds }))
    }
}
