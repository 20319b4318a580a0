//! Client and server in one process.

use std::sync::Arc;
use std::time::Instant;

use hyphen_kernels::{SecretKey, Trace};
use hyphen_plans::Plan;

use crate::client::{decrypt_answer, encrypt_sample};
use crate::engine::{Engine, Keys, Setup};
use crate::progress::Meter;
use crate::{Error, Options, Prediction, Profile, Progress, Seconds, Stage, check_input};

/// A plan with fresh keys and encoded weights, which all its inputs share.
///
/// It runs whatever parameters the plan has, secure or not, since nothing leaves the process.
pub struct Session {
    plan: Arc<Plan>,
    /// One for each ring.
    secrets: Vec<SecretKey>,
    engine: Box<dyn Engine>,
    /// Summed over the inputs.
    seconds: Seconds,
    profiles: Vec<Profile>,
}

impl Session {
    /// Verifies the plan, checks that it fits in memory, makes keys and encodes the weights.
    pub fn new(
        plan: Arc<Plan>,
        options: Options,
        progress: &mut dyn Progress,
    ) -> Result<Self, Error> {
        plan.verify()?;
        let setup = Setup::new(plan.clone(), plan.interface.rings.clone(), options)?;
        let secrets: Vec<_> =
            setup.cpus().iter().map(SecretKey::generate).collect::<Result<_, _>>()?;
        let (engine, seconds) =
            setup.load(Keys::Generate(&secrets), progress)?.prepare(progress)?;
        Ok(Self { plan, secrets, engine, seconds, profiles: Vec::new() })
    }

    /// Encrypts, evaluates and decrypts the model's input, given in row-major order.
    /// After [`Error::Rejected`] or [`Error::Cancelled`] the session still serves other inputs.
    pub fn run(
        &mut self,
        sample: &[f32],
        progress: &mut dyn Progress,
    ) -> Result<Prediction, Error> {
        self.run_together(&[sample], progress)?.remove(0)
    }

    /// How many inputs [`Self::run_together`] should take at once.
    #[doc(hidden)]
    pub fn width(&self) -> usize {
        self.engine.width()
    }

    /// Runs a few inputs side by side. One that is refused leaves the others their results.
    #[doc(hidden)]
    pub fn run_together(
        &mut self,
        samples: &[&[f32]],
        progress: &mut dyn Progress,
    ) -> Result<Vec<Result<Prediction, Error>>, Error> {
        let interface = &self.plan.interface;
        let mut clock = Instant::now();
        let mut lap = || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();

        let (input, secret) = (&interface.input, &self.secrets[interface.query_ring()]);
        let mut queries = Vec::new();
        let admit = |sample: &&[f32]| -> Result<(), Error> {
            check_input(input, sample)?;
            let encrypt = |slots: &[f64], scale| secret.encrypt(slots, input.level, scale);
            queries.push(encrypt_sample(input, sample, encrypt)?);
            Ok(())
        };
        let admitted: Vec<_> = samples.iter().map(admit).collect();
        let mut predictions = Vec::new();
        if !queries.is_empty() {
            let encrypt = lap();
            let mut meter = Meter::start(progress, Stage::Evaluate, queries.len() as f64)?;
            let (answers, profile) = self.engine.evaluate(queries, &mut meter)?;
            let evaluate = lap();
            predictions.extend(answers.iter().map(|x| decrypt_answer(interface, &self.secrets, x)));

            self.seconds.encrypt += encrypt;
            self.seconds.evaluate += evaluate;
            self.seconds.decrypt += lap();
            self.profiles.extend(answers.iter().map(|_| profile));
        }
        let mut predictions = predictions.into_iter();
        let mut next = |()| Ok(predictions.next().expect("each query has an answer")?);
        Ok(admitted.into_iter().map(|admitted| admitted.and_then(&mut next)).collect())
    }

    /// Evaluates an input of zeros, since no step's time depends on the values, and records its tasks.
    #[doc(hidden)]
    pub fn trace(&self) -> Result<Trace, Error> {
        let Plan { interface, program, .. } = &*self.plan;
        let (input, secret) = (&interface.input, &self.secrets[interface.query_ring()]);
        let zero = secret.encrypt(&[0.0], input.level, input.packed.scale.into())?;
        let (query, quiet) = (vec![zero; program.inputs as usize], &mut ());
        let mut meter = Meter::start(quiet, Stage::Evaluate, 1.0)?;
        let (outcome, trace) = Trace::record(|| self.engine.evaluate(vec![query], &mut meter));
        outcome.map(|_| trace)
    }

    /// The device and its vector instructions, such as `avx512-ifma`.
    pub fn backend(&self) -> &'static str {
        self.engine.name()
    }

    /// The time of each step so far.
    pub fn seconds(&self) -> Seconds {
        let Seconds { encrypt, evaluate, decrypt, .. } = self.seconds;
        let inputs = self.profiles.len().max(1) as f64;
        let [encrypt, evaluate, decrypt] = [encrypt, evaluate, decrypt].map(|sum| sum / inputs);
        Seconds { encrypt, evaluate, decrypt, ..self.seconds }
    }

    /// The mean evaluation so far.
    pub fn profile(&self) -> Profile {
        Profile::mean(&self.profiles)
    }
}
