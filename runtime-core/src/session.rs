//! Client and server in one process.

use std::sync::Arc;
use std::time::Instant;

use hyphen_kernels::{SecretKey, Trace};
use hyphen_plans::Plan;

use crate::batch::{Group, GroupResult, run_in_groups};
use crate::client::{decrypt_group, encrypt_group};
use crate::engine::{Engine, Keys, Setup};
use crate::progress::Meter;
use crate::{Error, Options, Prediction, Profile, Progress, Rejection, Seconds, Stage};

/// A plan with fresh keys and encoded weights, which all its inputs share.
///
/// It runs whatever parameters the plan has, secure or not, since nothing leaves the process.
pub struct Session {
    plan: Arc<Plan>,
    /// One for each ring.
    secrets: Vec<SecretKey>,
    engine: Box<dyn Engine>,
    /// Those that were encrypted.
    inputs: usize,
    /// Summed over every run, a ruined group's too.
    seconds: Seconds,
    profile: Profile,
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
        Ok(Self { plan, secrets, engine, inputs: 0, seconds, profile: Profile::default() })
    }

    /// Encrypts, evaluates and decrypts the model's input, given in row-major order.
    /// After [`Error::Rejected`] or [`Error::Cancelled`] the session still serves other inputs.
    pub fn run(
        &mut self,
        sample: &[f32],
        progress: &mut dyn Progress,
    ) -> Result<Prediction, Error> {
        self.run_batch(&[sample], progress)?.remove(0)
    }

    /// Runs any number of inputs, in the plan's groups, and gives each its result in order.
    ///
    /// An input that explodes ruins its group, which is then halved and run again until only that
    /// input is lost. The progress starts anew for each few groups.
    pub fn run_batch(
        &mut self,
        samples: &[impl AsRef<[f32]>],
        progress: &mut dyn Progress,
    ) -> Result<Vec<Result<Prediction, Error>>, Error> {
        let (plan, width) = (self.plan.clone(), self.engine.width());
        let results = run_in_groups(&plan.interface, samples, width, |groups| {
            self.run_groups(groups, progress)
        })?;
        let was_refused = |result: &&_| matches!(result, Err(Error::Rejected(Rejection::Input(_))));
        self.inputs += results.len() - results.iter().filter(was_refused).count();
        Ok(results)
    }

    /// How many inputs it evaluates at once.
    #[doc(hidden)]
    pub fn width(&self) -> usize {
        self.engine.width() * self.plan.interface.batch()
    }

    fn run_groups(
        &mut self,
        groups: &[Group],
        progress: &mut dyn Progress,
    ) -> Result<Vec<GroupResult<Prediction>>, Error> {
        let interface = &self.plan.interface;
        let (input, secret) = (&interface.input, &self.secrets[interface.query_ring()]);
        let encrypt = |slots: &[f64], scale| secret.encrypt(slots, input.level, scale);
        let mut pieces = groups.iter().flat_map(|group| encrypt_group(input, group, encrypt));
        let mut encrypting = 0.0;
        let mut next_piece = || {
            let start = Instant::now();
            let piece = pieces.next().expect("the engine asks for no more than the groups have");
            encrypting += start.elapsed().as_secs_f64();
            piece
        };
        let (mut meter, start) =
            (Meter::start(progress, Stage::Evaluate, groups.len() as f64)?, Instant::now());
        let (answers, profile) = self.engine.evaluate(groups.len(), &mut next_piece, &mut meter)?;
        let (evaluating, start) = (start.elapsed().as_secs_f64() - encrypting, Instant::now());
        let decrypt = |(group, answer): (&Group, &Vec<_>)| {
            Ok(decrypt_group(interface, &self.secrets, answer, group.len())?)
        };
        let results = groups.iter().zip(&answers).map(decrypt).collect();

        self.seconds.encrypt += encrypting;
        self.seconds.evaluate += evaluating;
        self.seconds.decrypt += start.elapsed().as_secs_f64();
        self.profile = groups.iter().fold(self.profile, |sum, _| sum.then(profile));
        Ok(results)
    }

    /// Evaluates an input of zeros, since no step's time depends on the values, and records its tasks.
    #[doc(hidden)]
    pub fn trace(&self) -> Result<Trace, Error> {
        let interface = &self.plan.interface;
        let (input, secret) = (&interface.input, &self.secrets[interface.query_ring()]);
        let zero = secret.encrypt(&[0.0], input.level, input.packed.scale.into())?;
        let (mut zeros, quiet) = (|| Ok(vec![zero.clone()]), &mut ());
        let mut meter = Meter::start(quiet, Stage::Evaluate, 1.0)?;
        let (outcome, trace) = Trace::record(|| self.engine.evaluate(1, &mut zeros, &mut meter));
        outcome.map(|_| trace)
    }

    /// The device and its vector instructions, such as `avx512-ifma`.
    pub fn backend(&self) -> &'static str {
        self.engine.name()
    }

    /// The time of each step so far.
    pub fn seconds(&self) -> Seconds {
        let Seconds { encrypt, evaluate, decrypt, .. } = self.seconds;
        let inputs = self.inputs.max(1) as f64;
        let [encrypt, evaluate, decrypt] = [encrypt, evaluate, decrypt].map(|sum| sum / inputs);
        Seconds { encrypt, evaluate, decrypt, ..self.seconds }
    }

    /// The mean evaluation so far.
    pub fn profile(&self) -> Profile {
        self.profile.shared_by(self.inputs)
    }
}
