//! The party that holds the weights. Nothing here takes or returns a secret key.

use std::io::{Read, Write};
use std::sync::Arc;
use std::time::Instant;

use hyphen_kernels::Cpu;
use hyphen_plans::Plan;
use hyphen_plans::file::{Kind, Reader};
use hyphen_plans::memory::QUERY_PIECE;

use crate::engine::{Engine, Keys, Setup};
use crate::messages::{BatchWriter, read_failure};
use crate::progress::Meter;
use crate::{Error, EvalKeys, KeySet, Options, Profile, Progress, Query, Seconds, Stage};

/// A plan with one client's evaluation keys, ready for any number of that client's queries.
///
/// It may be shared between threads, which then take turns. Each blocks while it waits, so those
/// must not be tasks of the rayon pool that does the work.
pub struct Server {
    plan: Arc<Plan>,
    key_set: KeySet,
    /// One for each ring.
    cpus: Vec<Cpu>,
    engine: Box<dyn Engine>,
    seconds: Seconds,
}

impl Server {
    /// Verifies the plan, checks that the keys serve it and that both fit in memory, and only then
    /// reads the keys and encodes the weights.
    pub fn new(
        plan: Arc<Plan>,
        keys: EvalKeys<impl Read>,
        options: Options,
        progress: &mut dyn Progress,
    ) -> Result<Self, Error> {
        plan.verify()?;
        keys.check(&plan)?;
        let EvalKeys { mut reader, header } = keys;
        let setup = Setup::new(plan.clone(), header.rings, options)?;
        let cpus = setup.cpus().to_vec();
        let loaded = setup.load(Keys::Read(&mut reader), progress);
        let loaded = loaded.map_err(|error| blame(&reader, error))?;
        reader.end_record()?;
        let (engine, seconds) = loaded.prepare(progress)?;
        Ok(Self { plan, key_set: header.key_set, cpus, engine, seconds })
    }

    /// Evaluates the groups of `query`, small ones side by side, and writes the answer as it goes.
    /// It returns the work done for each input: its group's counts, and its share of the time.
    pub fn evaluate(
        &self,
        mut query: Query<impl Read>,
        answer: impl Write,
        progress: &mut dyn Progress,
    ) -> Result<Vec<Profile>, Error> {
        let interface = &self.plan.interface;
        query.check(interface, self.key_set)?;
        let (header, count) = (query.0.header.answered(), query.inputs());
        let (batch, mut groups) = (interface.batch(), query.0.reader.records().count as usize);
        let mut meter = Meter::start(progress, Stage::Evaluate, groups as f64)?;
        let mut writer = BatchWriter::new(answer, Kind::Answer, &header, interface, count)?;
        let mut profiles = Vec::new();
        while groups > 0 {
            let few = self.engine.width().min(groups);
            let mut next_piece = || query.0.next_piece(interface, &self.cpus, QUERY_PIECE);
            let (outputs, profile) = self.engine.evaluate(few, &mut next_piece, &mut meter)?;
            for output in outputs {
                writer.push(&output)?;
                let inputs = batch.min(count as usize - profiles.len());
                profiles.extend(std::iter::repeat_n(profile.shared_by(inputs), inputs));
                groups -= 1;
            }
        }
        Ok(profiles)
    }

    /// The device and its vector instructions, such as `avx512-ifma`.
    pub fn backend(&self) -> &'static str {
        self.engine.name()
    }

    /// The time that reading the keys (`keygen`) and encoding the weights took.
    pub fn seconds(&self) -> Seconds {
        self.seconds
    }
}

/// A plan with its weights encoded, from which any number of clients each get a [`Server`].
///
/// Those servers share the weights and the working memory, so they take turns to evaluate.
pub struct EncodedPlan {
    plan: Arc<Plan>,
    cpus: Vec<Cpu>,
    /// It has no keys.
    engine: Box<dyn Engine>,
    bytes: u64,
}

impl EncodedPlan {
    /// Verifies the plan and encodes its weights. The memory budget covers one client's keys.
    pub fn new(
        plan: Arc<Plan>,
        options: Options,
        progress: &mut dyn Progress,
    ) -> Result<Self, Error> {
        plan.verify()?;
        let setup = Setup::new(plan.clone(), plan.interface.rings.clone(), options)?;
        let bytes = setup.peak_bytes().saturating_sub(plan.interface.key_bytes()?.in_memory);
        let cpus = setup.cpus().to_vec();
        let (engine, _) = setup.load(Keys::None, &mut ())?.prepare(progress)?;
        Ok(Self { plan, cpus, engine, bytes })
    }

    /// Checks that the keys serve the plan, and reads them. No weight is encoded again.
    pub fn server(
        &self,
        keys: EvalKeys<impl Read>,
        progress: &mut dyn Progress,
    ) -> Result<Server, Error> {
        keys.check(&self.plan)?;
        let (start, EvalKeys { mut reader, header }) = (Instant::now(), keys);
        let mut meter = Meter::start(progress, Stage::LoadKeys, reader.records().bytes as f64)?;
        let engine = self.engine.with_keys(&header.rings, &mut reader, &mut meter);
        let engine = engine.map_err(|error| blame(&reader, error))?;
        reader.end_record()?;
        let seconds = Seconds { keygen: start.elapsed().as_secs_f64(), ..Seconds::default() };
        let (plan, cpus) = (self.plan.clone(), self.cpus.clone());
        Ok(Server { plan, key_set: header.key_set, cpus, engine, seconds })
    }

    /// The predicted peak of memory, without any keys.
    #[doc(hidden)]
    pub fn bytes(&self) -> u64 {
        self.bytes
    }
}

fn blame(keys: &Reader<impl Read>, error: Error) -> Error {
    match error {
        Error::Kernel(error) => read_failure(keys, error),
        other => other,
    }
}
