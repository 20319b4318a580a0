//! Predicts a plan's time on many cores, from a trace of its tasks on one.

use std::fmt;
use std::sync::Arc;

use hyphen_kernels::{SecretKey, Trace};
use hyphen_plans::Plan;

use crate::engine::{Keys, Setup};
use crate::progress::Meter;
use crate::{Error, Options, Stage};

const CORES: [usize; 7] = [1, 2, 4, 8, 16, 32, 64];

#[derive(serde::Serialize)]
pub(super) struct Row {
    backend: &'static str,
    tasks: usize,
    cores: usize,
    predicted_seconds: f64,
    predicted_speedup: f64,
}

/// Evaluates an input of zeros twice, since no step's time depends on the values. Call it in a pool of
/// one thread. The instructions then run one at a time, so their overlap is not counted.
pub(super) fn predict(plan: Plan) -> Result<Vec<Row>, Error> {
    let plan = Arc::new(plan);
    let setup = Setup::new(plan.clone(), plan.interface.rings.clone(), Options::default())?;
    let secrets: Vec<_> = setup.cpus().iter().map(SecretKey::generate).collect::<Result<_, _>>()?;
    let (engine, _) = setup.load(Keys::Generate(&secrets), &mut ())?.prepare(&mut ())?;
    let (input, secret) = (&plan.interface.input, &secrets[plan.interface.query_ring()]);
    let zero = secret.encrypt(&[0.0], input.level, input.packed.scale.into())?;
    let (query, quiet) = (vec![zero; plan.program.inputs as usize], &mut ());
    let mut meter = Meter::start(quiet, Stage::Evaluate, 2.0)?;
    let mut record = |query| {
        let (outcome, trace) = Trace::record(|| engine.evaluate(vec![query], &mut meter));
        outcome.map(|_| trace)
    };
    let mut trace = record(query.clone())?;
    trace.merge(&record(query)?);
    let seconds = CORES.map(|cores| trace.seconds(cores));
    let row = |(cores, predicted_seconds)| Row {
        backend: engine.name(),
        tasks: trace.strands(),
        cores,
        predicted_seconds,
        predicted_speedup: seconds[0] / predicted_seconds,
    };
    Ok(CORES.into_iter().zip(seconds).map(row).collect())
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { backend, tasks, cores, predicted_seconds, predicted_speedup } = self;
        match cores {
            1 => write!(
                f,
                " 1 core  {predicted_seconds:>8.3} s measured, in {tasks} tasks, with {backend}"
            ),
            _ => write!(
                f,
                "{cores:>2} cores {predicted_seconds:>8.3} s predicted, {predicted_speedup:.1} times as fast"
            ),
        }
    }
}
