//! `hyphen-run query`.

use std::io;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use hyphen_inputs::printable;
use hyphen_service::{Observer, Remote, Token};
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use crate::cli::bar::Bar;
use crate::cli::console::{Failure, tell, warn_if_insecure};
use crate::cli::inputs::read_inputs;
use crate::cli::options::{Pixels, Results, Threads, gibibytes};
use crate::cli::results::Report;
use crate::{Interface, Progress, Stage};

#[derive(clap::Args)]
pub struct Args {
    /// The URL that `hyphen-run serve` printed
    url: String,
    /// Images, folders of images, arrays (.npy, .npz, .pb) or tables (.csv, .tsv)
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The folder of your keys. They are made if there are none
    #[arg(long, value_name = "DIR")]
    keys: PathBuf,
    /// Which model, if the server has several
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    /// A file whose first line is your token
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Trust only this PEM certificate, in place of the system's authorities
    #[arg(long, value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    /// Refuse a model that asks for more evaluation keys than this [default: 8]
    #[arg(long, value_name = "GIB", value_parser = gibibytes)]
    max_key_size: Option<u64>,
    /// Accept parameters with less than 128-bit security. For tests only
    #[arg(long)]
    allow_insecure: bool,
    #[command(flatten)]
    pixels: Pixels,
    #[command(flatten)]
    results: Results,
    #[command(flatten)]
    pub threads: Threads,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let tokens = args.token_file.as_deref().map(Token::load).transpose()?;
    let remote = Remote {
        url: args.url.clone(),
        keys: args.keys.clone(),
        model: args.model.clone(),
        token: tokens.into_iter().flatten().next(),
        ca_cert: args.ca_cert.clone(),
        allow_insecure: args.allow_insecure,
        max_key_size: args.max_key_size,
    };
    let mut read = |interface: &Interface| {
        warn_if_insecure(interface);
        // An `--output` that cannot be written is found now, before the long work.
        Report::new(interface, &args.results)?;
        read_inputs(interface, &args.inputs, &args.pixels)
    };
    let (interface, outcomes) = remote.query(&mut read, &mut Terminal::new()?)?;
    let (mut report, alone) = (Report::new(&interface, &args.results)?, outcomes.len() == 1);
    outcomes.into_iter().try_for_each(|outcome| report.push(outcome, alone))?;
    report.finish(None, None)
}

/// Shows progress. While the server works, Ctrl-C cancels the job there before it ends the program.
struct Terminal {
    bar: Bar,
    interrupted: Arc<AtomicBool>,
    ends_at_once: Arc<AtomicBool>,
}

impl Terminal {
    fn new() -> io::Result<Self> {
        let [interrupted, ends_at_once] = [false, true].map(|set| Arc::new(AtomicBool::new(set)));
        flag::register_conditional_default(SIGINT, ends_at_once.clone())?;
        flag::register(SIGINT, interrupted.clone())?;
        Ok(Self { bar: Bar::default(), interrupted, ends_at_once })
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.ends_at_once.store(true, Ordering::Relaxed);
    }
}

impl Progress for Terminal {
    fn report(&mut self, stage: Stage, done: f64) -> ControlFlow<()> {
        let interrupted = self.interrupted.load(Ordering::Relaxed);
        let has_job = matches!(stage, Stage::Wait | Stage::LoadKeys | Stage::Evaluate);
        self.ends_at_once.store(interrupted || !has_job, Ordering::Relaxed);
        if interrupted { ControlFlow::Break(()) } else { self.bar.report(stage, done) }
    }
}

impl Observer for Terminal {
    fn note(&mut self, text: &str) {
        self.bar.suspend(|| tell("note", printable(text)));
    }
}
