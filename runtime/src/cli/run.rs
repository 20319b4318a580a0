//! `hyphen-run PLAN [INPUT...]`: client and server in one process, or the simulator.

use std::sync::Arc;

use hyphen_plans::Plan;

use super::args::Run;
use super::bar::Bar;
use super::results::Report;
use super::runner::{Encrypted, Runner, Simulated};
use super::{Failure, self_check, tell, warn_if_insecure};
use crate::{Input, Intake, Outcome, Progress, Stage, batch_advice};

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
        Box::new(Simulated::new(&plan, options.memory, args.noise)?)
    } else {
        Box::new(Encrypted::new(plan.clone(), options))
    };
    let ahead =
        (READ_AHEAD / interface.input.view.volume()).max(2).next_multiple_of(interface.batch());
    loop {
        let chunk = take_good(&mut inputs, ahead);
        if chunk.is_empty() {
            break;
        }
        if report.outcomes().is_empty() && !args.simulate {
            batch_advice(&plan, chunk.len()).inspect(|advice| tell("note", advice));
        }
        run_chunk(runner.as_mut(), chunk, &mut report)?;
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

fn run_chunk(
    runner: &mut dyn Runner,
    chunk: Vec<Input>,
    report: &mut Report,
) -> Result<(), Failure> {
    let alone = chunk.len() == 1 && report.outcomes().is_empty();
    let count_good = |inputs: &[Input]| inputs.iter().flat_map(|x| &x.values).count() as f64;
    let total = count_good(&chunk);
    let (mut bar, mut before) = (Bar::default(), 0.0);
    let mut rest = chunk.into_iter();
    while rest.len() > 0 {
        let few = &take_good(&mut rest, runner.width());
        let count = count_good(few);
        let mut progress = |stage, done: f64| match stage {
            Stage::Evaluate => bar.report(stage, (before + done * count) / total),
            _ => bar.report(stage, done),
        };
        for outcome in Outcome::of_each(few, |samples| runner.run(samples, &mut progress))? {
            bar.suspend(|| report.push(outcome, alone))?;
        }
        before += count;
    }
    Ok(())
}
