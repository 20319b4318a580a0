//! Shows `tracing`'s spans and events on standard error.
//!
//! A span is one step of a program, and a field `name` may rename it. An event says what a step did.
//! A warning shows even when the rest does not.

use std::fmt::{self, Write as _};
use std::io::{self, Write as _};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id};
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::{Context, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;

use super::escape::printable;

/// How often the bar's clock is redrawn.
const TICK: Duration = Duration::from_millis(250);

/// The process's log and progress bar. Dropping it takes the bar off the screen.
#[derive(Debug)]
pub struct Console {
    bar: ProgressBar,
}

impl Console {
    /// Starts to log if `verbose`, and to draw a bar over these `steps` if there are any and
    /// standard error is a terminal. Only a process's first console gets any events.
    pub fn install(verbose: bool, steps: &'static [&'static str]) -> Self {
        let bar = match steps.len() {
            0 => ProgressBar::hidden(),
            count => ProgressBar::new(count as u64),
        };
        let style = ProgressStyle::with_template("{msg:>18} [{bar:30}] {elapsed}");
        bar.set_style(style.expect("a fixed template").progress_chars("=> "));
        if !bar.is_hidden() {
            bar.enable_steady_tick(TICK);
        }
        let printer = Printer { verbose, steps, bar: bar.clone() };
        let _ =
            tracing::subscriber::set_global_default(tracing_subscriber::registry().with(printer));
        Self { bar }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

struct Printer {
    verbose: bool,
    steps: &'static [&'static str],
    bar: ProgressBar,
}

/// An open span.
struct Started {
    name: String,
    at: Instant,
}

impl Printer {
    fn say(&self, step: &str, text: &str) {
        if self.verbose {
            let _ = self.bar.suspend(|| writeln!(io::stderr(), "{step:<16} {}", printable(text)));
        }
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Printer {
    fn enabled(&self, metadata: &Metadata, _: Context<S>) -> bool {
        *metadata.level() <= Level::INFO && metadata.target().starts_with("hyphen")
    }

    fn on_new_span(&self, attributes: &Attributes, id: &Id, context: Context<S>) {
        let mut text = Text::default();
        attributes.record(&mut text);
        let name = if text.0.is_empty() { attributes.metadata().name().into() } else { text.0 };
        if let Some(position) = self.steps.iter().position(|&step| step == name) {
            self.bar.set_position(position as u64);
            self.bar.set_message(self.steps[position]);
        }
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(Started { name, at: Instant::now() });
        }
    }

    fn on_event(&self, event: &Event, context: Context<S>) {
        let mut text = Text::default();
        event.record(&mut text);
        if *event.metadata().level() <= Level::WARN {
            _ = self.bar.suspend(|| writeln!(io::stderr(), "warning: {}", printable(&text.0)));
            return;
        }
        let span = context.event_span(event);
        let step = span.and_then(|span| Some(span.extensions().get::<Started>()?.name.clone()));
        self.say(&step.unwrap_or_default(), &text.0);
    }

    fn on_close(&self, id: Id, context: Context<S>) {
        if let Some(span) = context.span(&id)
            && let Some(Started { name, at }) = span.extensions().get()
        {
            self.say(name, &format!("took {:.2} s", at.elapsed().as_secs_f64()));
        }
    }
}

/// A message or a name, and then any other fields.
#[derive(Default)]
struct Text(String);

impl Visit for Text {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.record_debug(field, &format_args!("{value}"));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let _ = match field.name() {
            "message" | "name" => write!(self.0, "{value:?}"),
            name => write!(self.0, " {name}={value:?}"),
        };
    }
}
