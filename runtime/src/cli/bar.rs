//! Progress on standard error, drawn only on a terminal.

use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tracing::Span;

use crate::{Progress, Stage};

const TICKS: u64 = 100_000;
/// Before this much is done, the time so far says little about the rest.
const SETTLED: f64 = 0.002;

/// One bar at a time, for whichever stage last reported. It clears itself when dropped.
#[derive(Default)]
pub struct Bar {
    /// `-v` times the stage by its span, which closes once the bar is gone.
    current: Option<(Stage, ProgressBar, Span)>,
}

impl Bar {
    /// Takes the bar off the screen while `print` runs.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        match &self.current {
            Some((_, bar, _)) => bar.suspend(print),
            None => print(),
        }
    }

    fn start(stage: Stage) -> (Stage, ProgressBar, Span) {
        let template = "{prefix:>18} [{bar:30}] {percent:>3}%  {msg}";
        let style = ProgressStyle::with_template(template).expect("a fixed template");
        let bar = ProgressBar::new(TICKS).with_style(style.progress_chars("=> "));
        let name = match stage {
            Stage::Keygen => "making keys",
            Stage::LoadKeys => "reading keys",
            Stage::Prepare => "encoding weights",
            Stage::Encrypt => "encrypting",
            Stage::Upload => "uploading",
            Stage::Wait => "waiting",
            Stage::Download => "downloading",
            _ => "evaluating",
        };
        let bar = bar.with_finish(ProgressFinish::AndClear).with_prefix(name);
        (stage, bar, tracing::info_span!("step", name))
    }
}

impl Progress for Bar {
    fn report(&mut self, stage: Stage, done: f64) -> ControlFlow<()> {
        self.current.take_if(|(current, ..)| *current != stage);
        let (_, bar, _) = self.current.get_or_insert_with(|| Self::start(stage));
        if done > SETTLED {
            bar.set_message(format!("{} left", clock(bar.elapsed().mul_f64((1.0 - done) / done))));
        }
        bar.set_position((done * TICKS as f64) as u64);
        ControlFlow::Continue(())
    }
}

fn clock(time: Duration) -> String {
    match time.as_secs_f64().ceil() as u64 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..6000 => format!("{} min", seconds.div_ceil(60)),
        seconds => format!("{:.1} h", seconds as f64 / 3600.0),
    }
}
