//! Puts a plan, its keys and its weights on a device.

use std::io::Read;
use std::sync::Arc;
use std::time::Instant;

use hyphen_kernels::{Cpu, Cuda, Device, EvalKeys, Evaluator, Ring, SecretKey};
use hyphen_plans::Plan;
use hyphen_plans::costs::CostTable;
use hyphen_plans::memory::{Footprint, footprint, planned_budget};

use super::backend::Ckks;
use super::card::Card;
use super::evaluate::{Engine, Prepared};
use super::preparation::{Preparation, Sources};
use crate::progress::Meter;
use crate::{Error, Progress, Seconds, Stage, memory};

/// The memory that each thread may add, for work that runs side by side.
const BYTES_A_THREAD: u64 = 48 << 20;

/// How to evaluate. Start from [`Options::default`] and set the fields that you need.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The memory budget in bytes. Without one it is 7.5 GiB, or what is free if that is less,
    /// or what the plan needs if that is more.
    pub memory: Option<u64>,
    /// Evaluates on the first NVIDIA GPU, or fails: it never falls back to the CPU.
    pub gpu: bool,
    /// Another of the visible GPUs, by its index.
    #[doc(hidden)]
    pub card: Option<usize>,
    /// How many plans get equal parts of that GPU's memory, if several do.
    #[doc(hidden)]
    pub card_sharers: usize,
}

/// Where the evaluation keys come from.
pub(crate) enum Keys<'a> {
    /// From each ring's secret.
    Generate(&'a [SecretKey]),
    Read(&'a mut dyn Read),
    /// They come later, through [`Engine::with_keys`].
    None,
}

/// What can be refused before any key is made or read: the memory and the device.
pub(crate) struct Setup {
    plan: Arc<Plan>,
    /// The keys that will be held.
    rings: Vec<Ring>,
    /// What the user allows, which may be more than the plan means to use.
    budget: u64,
    footprint: Footprint,
    /// One device for each ring.
    cpus: Vec<Cpu>,
    card: Option<Card>,
    start: Instant,
}

impl Setup {
    /// `plan` is verified, and `rings` have the keys that will be held: the plan's, or more.
    pub fn new(plan: Arc<Plan>, rings: Vec<Ring>, options: Options) -> Result<Self, Error> {
        let start = Instant::now();
        let params = plan.interface.params()?;
        let open = || {
            options
                .card
                .map_or_else(|| Cuda::for_rings(&params), |card| Cuda::on_card(card, &params))
        };
        let gpus = options.gpu.then(open).transpose()?;
        let planned = plan.interface.key_bytes()?.in_memory;
        let surplus = Ring::key_bytes(&rings)?.in_memory.saturating_sub(planned);
        let least = footprint(&plan, Some(0)).least_bytes + surplus;
        let wanted = options.memory.or_else(|| Some(planned_budget(&plan)? + surplus));
        let mut footprint = footprint(&plan, Some(memory::budget(least, wanted)? - surplus));
        let budget = memory::budget(least, options.memory)? - surplus;
        let cpus = params.iter().map(Cpu::new).collect::<Result<_, _>>()?;
        let share = |gpus| Card::new(gpus, options.card_sharers, &plan, &rings, &mut footprint);
        let card = gpus.map(share).transpose()?;
        Ok(Self { plan, rings, budget, footprint, cpus, card, start })
    }

    /// The host's arithmetic in each ring, whichever device evaluates.
    pub fn cpus(&self) -> &[Cpu] {
        &self.cpus
    }

    /// The predicted peak, with the keys and with all the work that may run side by side.
    pub fn peak_bytes(&self) -> u64 {
        let each = self.footprint.ciphertext_bytes.iter().sum::<u64>();
        let on_cpu = self.footprint.peak_bytes + (self.width() as u64 - 1) * each;
        self.card.as_ref().map_or(on_cpu, |card| card.host_bytes)
    }

    /// Puts the keys on the device.
    pub fn load(self, keys: Keys, progress: &mut dyn Progress) -> Result<Box<dyn Keyed>, Error> {
        self.card.iter().for_each(|card| card.keep_room_for_keys(matches!(keys, Keys::None)));
        match (self.card.as_ref().map(|card| card.rings.clone()), self.cpus.clone()) {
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
        let keyless = |device| Evaluator::new(device, EvalKeys::default());
        let mut evaluators: Vec<_> = devices.into_iter().map(keyless).collect();
        let mut load = || -> Result<Vec<_>, Error> {
            let load = |(evaluator, Ring { keys: needs, .. }): (&Evaluator<D>, &Ring)| {
                let device = evaluator.device();
                Ok(meter.watch(|advance| match &mut keys {
                    Keys::Generate(secrets) => {
                        EvalKeys::generate_among(device, secrets, needs, advance)
                    }
                    Keys::None => Ok(EvalKeys::default()),
                    Keys::Read(input) => EvalKeys::read(device, needs, input, advance),
                })??)
            };
            evaluators.iter().zip(&self.rings).map(load).collect()
        };
        // One thread reads the keys, which leaves the others free to start on the weights.
        let preparation = Preparation::new(&self.plan);
        let loaded = match (stage, &self.card) {
            (Stage::LoadKeys, None) => preparation.during(&self.sources(&evaluators), load),
            _ => load(),
        };
        evaluators.iter_mut().zip(loaded?).for_each(|(evaluator, keys)| evaluator.set_keys(keys));
        Ok(Box::new((self, evaluators, preparation)))
    }

    fn sources<'a, D: Device>(&'a self, evaluators: &'a [Evaluator<D>]) -> Sources<'a, D> {
        Sources { plan: &self.plan, footprint: &self.footprint, evaluators }
    }

    /// How many instructions or inputs may run at once. Each takes at most the room of all the
    /// ciphertexts, within the budget and within a little for each thread.
    fn width(&self) -> usize {
        let threads = rayon::current_num_threads() as u64;
        let room = self.budget.saturating_sub(self.footprint.peak_bytes) / 2;
        let each = self.footprint.ciphertext_bytes.iter().sum::<u64>();
        let more = room.min(threads * BYTES_A_THREAD) / each.max(1);
        self.card.as_ref().map_or(threads.min(1 + more) as usize, |card| card.width)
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

impl<D: Device> Keyed for (Setup, Vec<Evaluator<D>>, Preparation<D>) {
    fn prepare(
        self: Box<Self>,
        progress: &mut dyn Progress,
    ) -> Result<(Box<dyn Engine>, Seconds), Error> {
        let (setup, evaluators, preparation) = *self;
        let Setup { plan, rings, footprint, start, .. } = &setup;
        let keygen = start.elapsed().as_secs_f64();
        if !rings[0].keys.bootstraps.is_empty() {
            rayon::scope(|_| evaluators[0].prepare_bootstrap());
        }
        let plaintexts = preparation.finish(&setup.sources(&evaluators), progress)?;
        for (evaluator, &bytes) in evaluators.iter().zip(&footprint.ciphertext_bytes) {
            // Fresh memory is slow to touch, and every input reuses this much.
            rayon::scope(|_| evaluator.device().reserve(bytes));
            evaluator.device().sync()?;
        }
        setup.card.iter().for_each(|card| card.keep_room_for_keys(false));
        let shares = shares(plan, footprint);
        let prepare = start.elapsed().as_secs_f64() - keygen;
        let engine = Prepared::new(
            Ckks { plan: plan.clone(), evaluators, plaintexts: plaintexts.into() },
            shares,
            setup.width(),
        );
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
