//! Takes inputs' ciphertexts through the program.

use std::io::Read;
use std::sync::{Arc, Mutex, PoisonError};

use hyphen_kernels::{Device, EvalKeys, Evaluator, HostCiphertext, Ring};

use super::backend::Ckks;
use crate::progress::Meter;
use crate::{Counts, Error, Profile, interpreter};

/// Gives the next few ciphertexts of one group. A whole group is too large to be held twice.
pub(crate) type Pieces<'a> = &'a mut dyn FnMut() -> Result<Vec<HostCiphertext>, Error>;

/// A plan with its keys and weights on a device. This hides which device.
pub(crate) trait Engine: Send + Sync {
    /// The device's name.
    fn name(&self) -> &'static str;

    /// The most groups that memory and threads let it take at once.
    fn width(&self) -> usize;

    /// An engine that shares these weights, and reads its own keys. It advances `meter` by their bytes.
    fn with_keys(
        &self,
        rings: &[Ring],
        keys: &mut dyn Read,
        meter: &mut Meter,
    ) -> Result<Box<dyn Engine>, Error>;

    /// Takes `count` groups' ciphertexts to their answers', side by side. The profile is each one's
    /// share. It advances `meter` by 1 for each.
    fn evaluate(
        &self,
        count: usize,
        next_piece: Pieces,
        meter: &mut Meter,
    ) -> Result<(Vec<Vec<HostCiphertext>>, Profile), Error>;
}

pub(super) struct Prepared<D: Device> {
    backend: Ckks<D>,
    /// Each instruction's share of the predicted time.
    shares: Vec<f64>,
    width: usize,
    /// The memory budget and the evaluators' tallies both allow one call at a time, among all
    /// the engines that share the weights.
    turn: Arc<Mutex<()>>,
}

impl<D: Device> Prepared<D> {
    pub fn new(backend: Ckks<D>, shares: Vec<f64>, width: usize) -> Self {
        Self { backend, shares, width, turn: Arc::default() }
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

    fn width(&self) -> usize {
        self.width
    }

    fn with_keys(
        &self,
        rings: &[Ring],
        mut keys: &mut dyn Read,
        meter: &mut Meter,
    ) -> Result<Box<dyn Engine>, Error> {
        let Self { backend: Ckks { plan, evaluators, plaintexts }, shares, width, turn } = self;
        let _turn = turn.lock().unwrap_or_else(PoisonError::into_inner);
        let read = |(evaluator, ring): (&Evaluator<D>, &Ring)| {
            let device = evaluator.device();
            let keys =
                meter.watch(|advance| EvalKeys::read(device, &ring.keys, &mut keys, advance));
            let evaluator = evaluator.with_keys(keys??);
            Ok(device.sync().map(|()| evaluator)?)
        };
        let evaluators = evaluators.iter().zip(rings).map(read).collect::<Result<_, Error>>()?;
        let backend = Ckks { plan: plan.clone(), evaluators, plaintexts: plaintexts.clone() };
        Ok(Box::new(Self { backend, shares: shares.clone(), width: *width, turn: turn.clone() }))
    }

    fn evaluate(
        &self,
        count: usize,
        next_piece: Pieces,
        meter: &mut Meter,
    ) -> Result<(Vec<Vec<HostCiphertext>>, Profile), Error> {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let Ckks { plan, evaluators, .. } = &self.backend;
        let (before, first) = (self.counts(), &evaluators[plan.interface.query_ring()]);
        let mut inputs = Vec::from_iter((0..count).map(|_| Vec::new()));
        for group in &mut inputs {
            while group.len() < plan.program.inputs as usize {
                group.extend(next_piece()?.iter().map(|x| first.upload(x)));
            }
        }
        let after_each = |index| meter.advance(count as f64 * self.shares[index]);
        let finished =
            interpreter::run_together(plan, &self.backend, inputs, self.width / count, after_each)?;
        let answer = |finished: &interpreter::Finished<_>| {
            let outputs = plan.program.outputs.iter().zip(plan.interface.answer_rings());
            outputs.map(|(&x, ring)| evaluators[ring].download(finished.output(x), 0)).collect()
        };
        let after = self.counts();
        let counts = Counts {
            rotations: (after.rotations - before.rotations) / count as u64,
            bootstraps: (after.bootstraps - before.bootstraps) / count as u64,
        };
        let answers = finished.iter().map(answer).collect::<Result<_, _>>()?;
        Ok((answers, Profile { counts, seconds: finished[0].seconds }))
    }
}
