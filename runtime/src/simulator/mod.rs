//! Runs a plan on plain slots: the same instructions, levels and scales, with no noise.

mod backend;
mod plaintexts;
mod slots;
mod transform;

use std::sync::atomic::{AtomicBool, Ordering};

use backend::Plain;
use hyphen_plans::Plan;
use hyphen_plans::memory::live_peak;
use hyphen_plans::program::{Instruction, Op};
use plaintexts::{Cached, Plaintexts};
use rayon::prelude::*;
use slots::Slots;

use crate::{Error, Prediction, Profile, interpreter, memory, reading};

/// A plan, ready to run in the clear.
///
/// It treats a bootstrap as the identity, and turns values that overflow their modulus into
/// garbage, as CKKS would. Inputs and answers pass the same range checks as encrypted ones.
pub struct Simulator {
    plan: Plan,
    cache: Vec<Cached>,
    /// Inputs that fit in memory together.
    concurrent: usize,
    /// Filling the cache costs more than it saves on a single input.
    reused: AtomicBool,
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
        plan.verify()?;
        let live = live_peak(plan, |log_n, _| slot_bytes(log_n), scratch_bytes);
        let answer: u64 = plan.interface.answer_degrees().into_iter().map(slot_bytes).sum();
        let each = live + answer + reading::bytes(&plan.interface);
        let budget = memory::budget(each, memory)?;
        let concurrent = (budget / 2 / each).clamp(1, 1 << 10);

        let room = (budget - concurrent.min(rayon::current_num_threads() as u64) * each) / 8 * 7;
        let cache = Plaintexts::cache(&plan.weights, room);
        Ok(Self {
            plan: plan.clone(),
            cache,
            concurrent: concurrent as usize,
            reused: false.into(),
        })
    }

    /// Runs the model's input, given in row-major order.
    pub fn run(&self, sample: &[f32]) -> Result<Simulation, Error> {
        self.simulate(sample, true)
    }

    /// Runs several inputs in parallel.
    pub fn run_batch(
        &self,
        samples: &[impl AsRef<[f32]> + Sync],
    ) -> Vec<Result<Simulation, Error>> {
        if let [sample] = samples {
            return vec![self.run(sample.as_ref())];
        }
        self.reused.store(true, Ordering::Relaxed);
        let mut results = Vec::new();
        for group in samples.chunks(self.concurrent) {
            results
                .par_extend(group.par_iter().map(|sample| self.simulate(sample.as_ref(), false)));
        }
        results
    }

    /// Every slot of each of the answer's ciphertexts, with no range check on them.
    #[doc(hidden)]
    pub fn slots(&self, sample: &[f32]) -> Result<Vec<Vec<f64>>, Error> {
        Ok(self.evaluate(sample, true)?.0)
    }

    fn simulate(&self, sample: &[f32], parallel: bool) -> Result<Simulation, Error> {
        let (slots, profile) = self.evaluate(sample, parallel)?;
        Ok(Simulation { prediction: Prediction::exact(&self.plan.interface, &slots)?, profile })
    }

    fn evaluate(&self, sample: &[f32], parallel: bool) -> Result<(Vec<Vec<f64>>, Profile), Error> {
        let (plan, input) = (&self.plan, &self.plan.interface.input);
        reading::check_input(input, sample)?;
        let fresh = |mut values: Vec<f64>| {
            values.truncate(1 << input.packed.layout.log_period());
            Slots { values, level: input.level, scale: input.packed.scale }
        };
        let inputs = input.pack(sample).into_iter().map(fresh).collect();
        let cache = if self.reused.swap(true, Ordering::Relaxed) { &self.cache[..] } else { &[] };
        let backend = Plain::new(Plaintexts { weights: &plan.weights, cache }, parallel);
        let finished = interpreter::run(plan, &backend, inputs, |_| Ok(()))?;

        let decrypt = |(&value, log_n): (_, u8)| {
            let mut lowest = Slots { level: 0, ..finished.output(value).clone() };
            lowest.wrap();
            lowest.values.repeat((1 << (log_n - 1)) / lowest.values.len())
        };
        let slots =
            plan.program.outputs.iter().zip(plan.interface.answer_degrees()).map(decrypt).collect();
        Ok((slots, Profile { counts: backend.counts(), seconds: finished.seconds }))
    }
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
