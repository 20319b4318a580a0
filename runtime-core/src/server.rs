//! The party that holds the weights. Nothing here takes or returns a secret key.

use std::io::{Read, Write};
use std::sync::Arc;

use hyphen_kernels::Cpu;
use hyphen_plans::Plan;
use hyphen_plans::file::Kind;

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
        let loaded =
            setup.load(Keys::Read(&mut reader), progress).map_err(|error| match error {
                Error::Kernel(error) => read_failure(&reader, error),
                other => other,
            })?;
        reader.end_record()?;
        let (engine, seconds) = loaded.prepare(progress)?;
        Ok(Self { plan, key_set: header.key_set, cpus, engine, seconds })
    }

    /// Evaluates the inputs of `query`, small ones side by side, and writes the answer as it goes.
    /// It returns the work done for each input.
    pub fn evaluate(
        &self,
        mut query: Query<impl Read>,
        answer: impl Write,
        progress: &mut dyn Progress,
    ) -> Result<Vec<Profile>, Error> {
        let interface = &self.plan.interface;
        query.check(interface, self.key_set)?;
        let (header, count) = (query.0.header.answered(), query.inputs());
        let mut meter = Meter::start(progress, Stage::Evaluate, count as f64)?;
        let mut writer = BatchWriter::new(answer, Kind::Answer, &header, interface, count)?;
        let mut profiles = Vec::new();
        while profiles.len() < count as usize {
            let few = 0..self.engine.width().min(count as usize - profiles.len());
            let inputs = few.map(|_| query.0.next(interface, &self.cpus));
            let (outputs, profile) =
                self.engine.evaluate(inputs.collect::<Result<_, _>>()?, &mut meter)?;
            for output in outputs {
                writer.push(&output)?;
                profiles.push(profile);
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
