//! Puts a plan, its keys and its weights on a device.

use std::io::Read;
use std::sync::Arc;
use std::time::Instant;

use hyphen_kernels::{Cpu, Cuda, Device, EvalKeys, Evaluator, Ring, SecretKey};
use hyphen_plans::Plan;
use hyphen_plans::costs::CostTable;
use hyphen_plans::memory::{Footprint, footprint, planned_budget};

use super::backend::Ckks;
use super::evaluate::{Engine, Prepared};
use super::plaintexts::Plaintexts;
use crate::progress::Meter;
use crate::{Error, Progress, Seconds, Stage, memory};

/// How to evaluate. Start from [`Options::default`] and set the fields that you need.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The memory budget in bytes. Without one it is 7.5 GiB, or what is free if that is less,
    /// or what the plan needs if that is more.
    pub memory: Option<u64>,
    /// Evaluates on the first NVIDIA GPU, or fails: it never falls back to the CPU.
    pub gpu: bool,
}

/// Where the evaluation keys come from.
pub(crate) enum Keys<'a> {
    /// From each ring's secret.
    Generate(&'a [SecretKey]),
    Read(&'a mut dyn Read),
}

/// What can be refused before any key is made or read: the memory and the device.
pub(crate) struct Setup {
    plan: Arc<Plan>,
    /// The keys that will be held.
    rings: Vec<Ring>,
    footprint: Footprint,
    /// One device for each ring.
    cpus: Vec<Cpu>,
    gpus: Option<Vec<Cuda>>,
    start: Instant,
}

impl Setup {
    /// `plan` is verified, and `rings` have the keys that will be held: the plan's, or more.
    pub fn new(plan: Arc<Plan>, rings: Vec<Ring>, options: Options) -> Result<Self, Error> {
        let start = Instant::now();
        let params = plan.interface.params()?;
        let gpus = options.gpu.then(|| Cuda::for_rings(&params)).transpose()?;
        let planned = plan.interface.key_bytes()?.in_memory;
        let surplus = Ring::key_bytes(&rings)?.in_memory.saturating_sub(planned);
        let least = footprint(&plan, Some(0)).least_bytes + surplus;
        let wanted = options.memory.or_else(|| Some(planned_budget(&plan)? + surplus));
        let footprint = footprint(&plan, Some(memory::budget(least, wanted)? - surplus));
        let cpus = params.iter().map(Cpu::new).collect::<Result<_, _>>()?;
        Ok(Self { plan, rings, footprint, cpus, gpus, start })
    }

    /// The host's arithmetic in each ring, whichever device evaluates.
    pub fn cpus(&self) -> &[Cpu] {
        &self.cpus
    }

    /// Puts the keys on the device.
    pub fn load(self, keys: Keys, progress: &mut dyn Progress) -> Result<Box<dyn Keyed>, Error> {
        match (self.gpus.clone(), self.cpus.clone()) {
            (Some(gpus), _) => self.load_on(gpus, keys, progress),
            (None, cpus) => self.load_on(cpus, keys, progress),
        }
    }

    fn load_on<D: Device>(
        self,
        devices: Vec<D>,
        mut keys: Keys,
        progress: &mut dyn Progress,
    ) -> Result<Box<dyn Keyed>, Error> {
        let stage = if let Keys::Generate(_) = keys { Stage::Keygen } else { Stage::LoadKeys };
        let mut meter = Meter::start(progress, stage, Ring::key_bytes(&self.rings)?.stored as f64)?;
        let mut evaluators = Vec::new();
        for (device, Ring { keys: needs, .. }) in devices.into_iter().zip(&self.rings) {
            let loaded = meter.watch(|advance| match &mut keys {
                Keys::Generate(secrets) => {
                    EvalKeys::generate_among(&device, secrets, needs, advance)
                }
                Keys::Read(input) => EvalKeys::read(&device, needs, input, advance),
            })??;
            evaluators.push(Evaluator::new(device, loaded));
        }
        Ok(Box::new((self, evaluators)))
    }
}

/// A device that has its keys, and no weights yet.
pub(crate) trait Keyed {
    /// Encodes the weights. The times are those of `keygen` and `prepare`.
    fn prepare(
        self: Box<Self>,
        progress: &mut dyn Progress,
    ) -> Result<(Box<dyn Engine>, Seconds), Error>;
}

impl<D: Device> Keyed for (Setup, Vec<Evaluator<D>>) {
    fn prepare(
        self: Box<Self>,
        progress: &mut dyn Progress,
    ) -> Result<(Box<dyn Engine>, Seconds), Error> {
        let (Setup { plan, rings, footprint, start, .. }, evaluators) = *self;
        let keygen = start.elapsed().as_secs_f64();
        if !rings[0].keys.bootstraps.is_empty() {
            rayon::scope(|_| evaluators[0].prepare_bootstrap());
        }
        let plaintexts = Plaintexts::prepare(&plan, &footprint, &evaluators, progress)?;
        for (evaluator, &bytes) in evaluators.iter().zip(&footprint.ciphertext_bytes) {
            // Fresh memory is slow to touch, and every input reuses this much.
            rayon::scope(|_| evaluator.device().reserve(bytes));
            evaluator.device().sync()?;
        }
        let shares = shares(&plan, &footprint);
        let prepare = start.elapsed().as_secs_f64() - keygen;
        let engine = Prepared::new(Ckks { plan, evaluators, plaintexts }, shares);
        Ok((Box::new(engine), Seconds { keygen, prepare, ..Seconds::default() }))
    }
}

/// Each instruction's share of the time, so that a progress bar moves evenly.
fn shares(plan: &Plan, footprint: &Footprint) -> Vec<f64> {
    let (table, instructions) = (CostTable::cpu(), plan.program.instructions.iter());
    let seconds: Vec<f64> =
        instructions.map(|each| table.instruction_seconds(plan, footprint, each)).collect();
    let total = seconds.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    seconds.iter().map(|seconds| seconds / total).collect()
}
