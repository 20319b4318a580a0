//! Evaluates a plan under CKKS, on any device. It holds no secret.

mod backend;
mod plaintexts;

use std::io::Read;
use std::sync::Arc;
use std::time::Instant;

use backend::Ckks;
use hyphen_kernels::{Cpu, Cuda, Device, EvalKeys, Evaluator, HostCiphertext, KeyNeeds, SecretKey};
use hyphen_plans::Plan;
use hyphen_plans::costs::CostTable;
use hyphen_plans::memory::{Footprint, footprint};
use plaintexts::Plaintexts;

use crate::progress::Meter;
use crate::{Error, Profile, Progress, Seconds, Stage, memory};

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

/// Where the evaluation keys come from.
pub(crate) enum Keys<'a> {
    Generate(&'a SecretKey),
    Read(&'a mut dyn Read),
}

/// What can be refused before any key is made or read: the memory and the device.
pub(crate) struct Setup {
    plan: Arc<Plan>,
    needs: KeyNeeds,
    footprint: Footprint,
    cpu: Cpu,
    gpu: Option<Cuda>,
    start: Instant,
}

impl Setup {
    /// `plan` is verified, and `needs` are the keys that will be held: the plan's, or more.
    pub fn new(plan: Arc<Plan>, needs: KeyNeeds, options: Options) -> Result<Self, Error> {
        let start = Instant::now();
        let params = hyphen_kernels::Params::new(plan.interface.params)?;
        let gpu = options.gpu.then(|| Cuda::new(&params)).transpose()?;
        let planned = params.key_bytes(&plan.interface.keys)?.in_memory;
        let surplus = params.key_bytes(&needs)?.in_memory.saturating_sub(planned);
        let least = footprint(&plan, Some(0)).least_bytes + surplus;
        let footprint = footprint(&plan, Some(memory::budget(least, options.memory)? - surplus));
        Ok(Self { plan, needs, footprint, cpu: Cpu::new(&params)?, gpu, start })
    }

    /// The host's arithmetic, whichever device evaluates.
    pub fn cpu(&self) -> &Cpu {
        &self.cpu
    }

    /// Puts the keys on the device.
    pub fn load(self, keys: Keys, progress: &mut dyn Progress) -> Result<Box<dyn Keyed>, Error> {
        match (self.gpu.clone(), self.cpu.clone()) {
            (Some(gpu), _) => self.load_on(gpu, keys, progress),
            (None, cpu) => self.load_on(cpu, keys, progress),
        }
    }

    fn load_on<D: Device>(
        self,
        device: D,
        keys: Keys,
        progress: &mut dyn Progress,
    ) -> Result<Box<dyn Keyed>, Error> {
        let (needs, bytes) = (&self.needs, device.params().key_bytes(&self.needs)?.stored as f64);
        let keys = match keys {
            Keys::Generate(secret) => Meter::start(progress, Stage::Keygen, bytes)?
                .watch(|advance| EvalKeys::generate(&device, secret, needs, advance))??,
            Keys::Read(mut input) => Meter::start(progress, Stage::LoadKeys, bytes)?
                .watch(|advance| EvalKeys::read(&device, needs, &mut input, advance))??,
        };
        Ok(Box::new((self, Evaluator::new(device, keys))))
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

impl<D: Device> Keyed for (Setup, Evaluator<D>) {
    fn prepare(
        self: Box<Self>,
        progress: &mut dyn Progress,
    ) -> Result<(Box<dyn Engine>, Seconds), Error> {
        let (Setup { plan, needs, footprint, start, .. }, evaluator) = *self;
        let keygen = start.elapsed().as_secs_f64();
        if !needs.bootstraps.is_empty() {
            rayon::scope(|_| evaluator.prepare_bootstrap());
        }
        let plaintexts = Plaintexts::prepare(&plan, &footprint, &evaluator, progress)?;
        // Fresh memory is slow to touch, and every input reuses this much.
        rayon::scope(|_| evaluator.device().reserve(footprint.ciphertext_bytes));
        evaluator.device().sync()?;
        let shares = shares(&plan, &footprint);
        let prepare = start.elapsed().as_secs_f64() - keygen;
        let engine = Ckks::new(plan, evaluator, plaintexts, shares);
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
