//! A session and the simulator, behind one trait.

use std::sync::Arc;
use std::time::Instant;

use hyphen_plans::Plan;

use super::summary::Summary;
use crate::{Error, Options, Prediction, Profile, Progress, Seconds, Session, Simulator, Stage};

/// A way to get predictions.
pub trait Runner {
    /// How many inputs it takes at once.
    fn width(&self) -> usize;
    fn run(
        &mut self,
        samples: &[&[f32]],
        progress: &mut dyn Progress,
    ) -> Vec<Result<Prediction, Error>>;
    fn summary(&self) -> Summary;
}

pub struct Encrypted {
    plan: Arc<Plan>,
    options: Options,
    /// Made at the first good input, so that a mistyped path costs no keys.
    session: Option<Session>,
}

impl Encrypted {
    pub fn new(plan: Arc<Plan>, options: Options) -> Self {
        Self { plan, options, session: None }
    }
}

impl Runner for Encrypted {
    fn width(&self) -> usize {
        self.session.as_ref().map_or(self.plan.interface.batch(), Session::width)
    }

    fn run(
        &mut self,
        samples: &[&[f32]],
        progress: &mut dyn Progress,
    ) -> Vec<Result<Prediction, Error>> {
        let mut run = || {
            let session = match &mut self.session {
                Some(session) => session,
                none => none.insert(Session::new(self.plan.clone(), self.options, progress)?),
            };
            session.run_batch(samples, progress)
        };
        // A failure that is no one input's ends the run at the first result.
        run().unwrap_or_else(|error| vec![Err(error)])
    }

    fn summary(&self) -> Summary {
        match &self.session {
            Some(session) => Summary::new(session.backend(), session.profile(), session.seconds()),
            None => Summary::new("none", Profile::default(), Seconds::default()),
        }
    }
}

pub struct Simulated {
    simulator: Simulator,
    batch: usize,
    profiles: Vec<Profile>,
    inputs: usize,
    seconds: f64,
}

impl Simulated {
    pub fn new(plan: &Plan, memory: Option<u64>, noise: bool) -> Result<Self, Error> {
        let prepare = if noise { Simulator::with_noise } else { Simulator::with_memory };
        let (simulator, batch) = (prepare(plan, memory)?, plan.interface.batch());
        Ok(Self { simulator, batch, profiles: Vec::new(), inputs: 0, seconds: 0.0 })
    }
}

impl Runner for Simulated {
    fn width(&self) -> usize {
        self.batch.max(16) * rayon::current_num_threads()
    }

    fn run(
        &mut self,
        samples: &[&[f32]],
        progress: &mut dyn Progress,
    ) -> Vec<Result<Prediction, Error>> {
        let _ = progress.report(Stage::Evaluate, 0.0);
        let start = Instant::now();
        let simulations = self.simulator.run_batch(samples);
        self.seconds += start.elapsed().as_secs_f64();
        self.inputs += samples.len();
        self.profiles.extend(simulations.iter().flatten().map(|simulation| simulation.profile));
        simulations.into_iter().map(|simulation| Ok(simulation?.prediction)).collect()
    }

    fn summary(&self) -> Summary {
        let mut seconds = Seconds::default();
        seconds.evaluate = self.seconds / self.inputs.max(1) as f64;
        Summary::new("simulator", Profile::mean(&self.profiles), seconds)
    }
}
