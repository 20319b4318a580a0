//! `hyphen-run PLAN [INPUT...]`: client and server in one process, or the simulator.

use std::sync::Arc;
use std::time::Instant;

use hyphen_plans::Plan;

use super::args::Run;
use super::bar::Bar;
use super::results::Report;
use super::summary::Summary;
use super::{Failure, self_check, tell, warn_if_insecure};
use crate::{
    Error, Input, Intake, Options, Outcome, Prediction, Profile, Progress, Seconds, Session,
    Simulator, Stage, batch_advice,
};

/// About this many input values are read ahead, which tells the bar how much is left to do.
const READ_AHEAD: usize = 1 << 25;

pub fn run(args: &Run) -> Result<(), Failure> {
    let plan = Arc::new(Plan::load(args.plan.as_ref().expect("clap requires it"))?);
    let interface = &plan.interface;
    warn_if_insecure(interface);
    let mut intake = Intake::new(interface, |note| tell("note", note));
    let reader = intake.reader(args.pixels.mean.as_deref(), args.pixels.std.as_deref())?;
    let mut report = Report::new(interface, &args.results)?;
    let synthetic = args.inputs.is_empty().then(|| self_check::input(&plan)).transpose()?;
    let mut inputs =
        synthetic.into_iter().chain(reader.read(&args.inputs).map(|sample| intake.admit(sample)));

    let options = args.machine.options();
    let mut runner: Box<dyn Runner> = if args.simulate {
        let prepare = if args.noise { Simulator::with_noise } else { Simulator::with_memory };
        let simulator = prepare(&plan, options.memory)?;
        Box::new(Simulated {
            simulator,
            batch: interface.batch(),
            profiles: Vec::new(),
            inputs: 0,
            seconds: 0.0,
        })
    } else {
        Box::new(Encrypted { plan: plan.clone(), options, session: None })
    };
    let ahead =
        (READ_AHEAD / interface.input.view.volume()).max(2).next_multiple_of(interface.batch());
    loop {
        let batch = take_good(&mut inputs, ahead);
        if batch.is_empty() {
            break;
        }
        if report.outcomes().is_empty() && !args.simulate {
            batch_advice(&plan, batch.len()).inspect(|advice| tell("note", advice));
        }
        run_batch(runner.as_mut(), batch, &mut report)?;
    }

    let checked = report.outcomes().first().filter(|_| args.inputs.is_empty());
    let verdict = checked.and_then(|outcome| outcome.result.as_ref().ok());
    let verdict = verdict.map(|prediction| self_check::judge(&plan, prediction));
    report.finish(Some(&runner.summary()), verdict.as_ref())?;
    if verdict.is_some_and(|verdict| !verdict.passed) {
        return Err("the self-check failed; do not trust this plan's answers".into());
    }
    Ok(())
}

/// Inputs up to the `count`th that has values. A refused one takes no place in a group.
fn take_good(inputs: &mut impl Iterator<Item = Input>, count: usize) -> Vec<Input> {
    let (mut taken, mut good) = (Vec::new(), 0);
    while good < count
        && let Some(input) = inputs.next()
    {
        good += usize::from(input.values.is_ok());
        taken.push(input);
    }
    taken
}

fn run_batch(
    runner: &mut dyn Runner,
    batch: Vec<Input>,
    report: &mut Report,
) -> Result<(), Failure> {
    let alone = batch.len() == 1 && report.outcomes().is_empty();
    let count_good = |inputs: &[Input]| inputs.iter().flat_map(|x| &x.values).count() as f64;
    let total = count_good(&batch);
    let (mut bar, mut before) = (Bar::default(), 0.0);
    let mut rest = batch.into_iter();
    while rest.len() > 0 {
        let group = &take_good(&mut rest, runner.group());
        let count = count_good(group);
        let mut progress = |stage, done: f64| match stage {
            Stage::Evaluate => bar.report(stage, (before + done * count) / total),
            _ => bar.report(stage, done),
        };
        for outcome in Outcome::of_each(group, |samples| runner.run(samples, &mut progress))? {
            bar.suspend(|| report.push(outcome, alone))?;
        }
        before += count;
    }
    Ok(())
}

/// A way to get predictions.
trait Runner {
    /// How many inputs it takes at once.
    fn group(&self) -> usize;
    fn run(
        &mut self,
        samples: &[&[f32]],
        progress: &mut dyn Progress,
    ) -> Vec<Result<Prediction, Error>>;
    fn summary(&self) -> Summary;
}

struct Encrypted {
    plan: Arc<Plan>,
    options: Options,
    /// Made at the first good input, so that a mistyped path costs no keys.
    session: Option<Session>,
}

impl Runner for Encrypted {
    fn group(&self) -> usize {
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

struct Simulated {
    simulator: Simulator,
    batch: usize,
    profiles: Vec<Profile>,
    inputs: usize,
    seconds: f64,
}

impl Runner for Simulated {
    fn group(&self) -> usize {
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
