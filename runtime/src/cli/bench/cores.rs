//! Predicts a plan's time on many cores, from a trace of its tasks on one.

use std::fmt;
use std::sync::Arc;

use hyphen_plans::Plan;

use crate::{Error, Options, Session};

const CORES: [usize; 7] = [1, 2, 4, 8, 16, 32, 64];

#[derive(serde::Serialize)]
pub(super) struct Row {
    backend: &'static str,
    tasks: usize,
    cores: usize,
    predicted_seconds: f64,
    predicted_speedup: f64,
}

/// Evaluates twice. Call it in a pool of one thread. The instructions then run one at a time,
/// so their overlap is not counted.
pub(super) fn predict(plan: Plan) -> Result<Vec<Row>, Error> {
    let session = Session::new(Arc::new(plan), Options::default(), &mut ())?;
    let mut trace = session.trace()?;
    trace.merge(&session.trace()?);
    let seconds = CORES.map(|cores| trace.seconds(cores));
    let row = |(cores, predicted_seconds)| Row {
        backend: session.backend(),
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
