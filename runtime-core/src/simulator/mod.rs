//! Runs a plan on plain slots: the same instructions, levels and scales.

mod backend;
mod gaussian;
mod noisy;
mod plaintexts;
mod slots;
mod transform;

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};

use backend::Plain;
use gaussian::Gaussian;
use hyphen_plans::Plan;
use hyphen_plans::memory::live_peak;
use hyphen_plans::program::{Instruction, Op};
use noisy::Noisy;
use plaintexts::{Cached, Plaintexts};
use rayon::prelude::*;
use slots::Slots;

use crate::batch::{Group, GroupResult, run_in_groups};
use crate::interpreter::{self, Backend};
use crate::{Error, OperationSeconds, Prediction, Profile, memory, reading};

/// A plan, ready to run in the clear.
///
/// Unless it [adds noise](Self::with_noise), it treats a bootstrap as the identity. It turns values that overflow their modulus into
/// garbage, as CKKS would. Inputs and answers pass the same range checks as encrypted ones.
pub struct Simulator {
    plan: Plan,
    cache: Vec<Cached>,
    /// Groups that fit in memory together.
    concurrent: usize,
    /// Filling the cache costs more than it saves on a single input.
    reused: AtomicBool,
    noisy: bool,
}

/// The result of simulating one input.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// The answer's tensors and the model's outputs.
    pub prediction: Prediction,
    /// The simulator's own tallies and times.
    pub profile: Profile,
}

impl Simulator {
    /// Verifies the plan, and takes the default memory budget.
    pub fn new(plan: &Plan) -> Result<Self, Error> {
        Self::with_memory(plan, None)
    }

    /// Verifies the plan, and keeps as many plaintexts as fit in `memory` bytes.
    pub fn with_memory(plan: &Plan, memory: Option<u64>) -> Result<Self, Error> {
        Self::prepare(plan, memory, false)
    }

    /// The same, but each instruction adds as much noise as it would under encryption.
    ///
    /// The noise is drawn from the input's own values, so one input, or one group, always gets the same result.
    pub fn with_noise(plan: &Plan, memory: Option<u64>) -> Result<Self, Error> {
        Self::prepare(plan, memory, true)
    }

    fn prepare(plan: &Plan, memory: Option<u64>, noisy: bool) -> Result<Self, Error> {
        plan.verify()?;
        // Noise has imaginary parts, and a transform copies its baby steps to add their own.
        let copies = if noisy { 3 } else { 1 };
        let live = copies * live_peak(plan, |log_n, _| slot_bytes(log_n), scratch_bytes);
        let answer: u64 = plan.interface.answer_degrees().into_iter().map(slot_bytes).sum();
        let each = live + answer + reading::bytes(&plan.interface);
        let budget = memory::budget(each, memory)?;
        let concurrent = (budget / 2 / each).clamp(1, 1 << 10);
        let room = (budget - concurrent.min(rayon::current_num_threads() as u64) * each) / 8 * 7;
        Ok(Self {
            plan: plan.clone(),
            cache: Plaintexts::cache(&plan.weights, room),
            concurrent: concurrent as usize,
            reused: noisy.into(),
            noisy,
        })
    }

    /// Runs the model's input, given in row-major order.
    pub fn run(&self, sample: &[f32]) -> Result<Simulation, Error> {
        self.run_batch(&[sample]).remove(0)
    }

    /// Runs several inputs, with the plan's groups in parallel. As in a [`Session`](crate::Session),
    /// one that explodes costs no other its result.
    pub fn run_batch(
        &self,
        samples: &[impl AsRef<[f32]> + Sync],
    ) -> Vec<Result<Simulation, Error>> {
        let run = |groups: &[Group]| {
            self.reused.fetch_or(groups.len() > 1, Ordering::Relaxed);
            let simulated = groups.par_iter().map(|group| self.simulate(group, groups.len() == 1));
            Ok::<_, Infallible>(simulated.collect())
        };
        let Ok(results) = run_in_groups(&self.plan.interface, samples, self.concurrent, run);
        results
    }

    /// Every slot of each of the answer's ciphertexts, with no range check on them.
    #[doc(hidden)]
    pub fn slots(&self, sample: &[f32]) -> Result<Vec<Vec<f64>>, Error> {
        reading::check_input(&self.plan.interface.input, sample)?;
        Ok(self.evaluate(&[sample], true)?.0)
    }

    fn simulate(&self, group: Group, parallel: bool) -> GroupResult<Simulation> {
        let (slots, profile) = self.evaluate(group, parallel)?;
        let predictions = Prediction::of_group(&self.plan.interface, &slots, group.len())?;
        let profile = profile.shared_by(group.len());
        Ok(predictions.into_iter().map(|prediction| Simulation { prediction, profile }).collect())
    }

    fn evaluate(&self, group: Group, parallel: bool) -> Result<(Vec<Vec<f64>>, Profile), Error> {
        let (plan, input) = (&self.plan, &self.plan.interface.input);
        let fresh = |mut values: Vec<f64>| {
            values.truncate(1 << input.packed.layout.log_period());
            Slots { values, level: input.level, scale: input.packed.scale }
        };
        let inputs = input.pack(group).into_iter().map(fresh);
        let cache = if self.reused.swap(true, Ordering::Relaxed) { &self.cache[..] } else { &[] };
        let plaintexts = Plaintexts { weights: &plan.weights, cache, noisy: self.noisy };
        let plain = || Plain::new(plaintexts, parallel);
        if !self.noisy {
            let backend = plain();
            let (slots, seconds) = decrypted(plan, &backend, inputs.collect(), |x| x)?;
            return Ok((slots, Profile { counts: backend.counts(), seconds }));
        }
        let seed: Vec<u8> =
            group.iter().copied().flatten().flat_map(|value| value.to_le_bytes()).collect();
        let (parts, gaussian) = ([plain(), plain()], Gaussian::new(&seed));
        let backend = Noisy { parts, interface: &plan.interface, gaussian };
        let inputs = inputs.map(|x| backend.encrypt(x)).collect();
        let (slots, seconds) = decrypted(plan, &backend, inputs, |[real, _]| real)?;
        Ok((slots, Profile { counts: backend.parts[0].counts(), seconds }))
    }
}

/// Runs the program, and gives every slot of each of the answer's ciphertexts.
fn decrypted<B: Backend>(
    plan: &Plan,
    backend: &B,
    inputs: Vec<B::Value>,
    real_part: impl Fn(&B::Value) -> &Slots,
) -> Result<(Vec<Vec<f64>>, OperationSeconds), Error> {
    let finished = interpreter::run(plan, backend, inputs, |_| Ok(()))?;
    let decrypt = |(&value, log_n): (_, u8)| {
        let mut lowest = Slots { level: 0, ..real_part(finished.output(value)).clone() };
        lowest.wrap();
        lowest.values.repeat((1 << (log_n - 1)) / lowest.values.len())
    };
    let outputs = plan.program.outputs.iter().zip(plan.interface.answer_degrees());
    Ok((outputs.map(decrypt).collect(), finished.seconds))
}

fn slot_bytes(log_n: u8) -> u64 {
    8 << (log_n - 1)
}

/// A transform holds both parts of its baby steps, and the sums of one output.
fn scratch_bytes(instruction: &Instruction) -> u64 {
    let held = match &instruction.op {
        Op::Transform(transform) => {
            2 * transform.babies.len() + transform.outputs.iter().map(Vec::len).max().unwrap_or(0)
        }
        _ => 0,
    };
    (2 + held as u64) * slot_bytes(instruction.log_n)
}
