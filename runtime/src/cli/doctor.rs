//! `hyphen-run doctor`: what this machine offers, and whether `--gpu` would work on it.

use std::fmt;

use hyphen_inputs::printable_lines;
use hyphen_kernels::Cpu;
use hyphen_kernels::cuda::{self, LEAST_CAPABILITY, Nvrtc};
use serde::Serialize;

use super::console::{Failure, say, say_json};

/// The ring whose kernels are compiled: that of a bootstrap.
const LOG_N: u8 = 16;
/// With neither a card nor `--arch`: an A100's.
const USUAL_CAPABILITY: u32 = 80;

#[derive(clap::Args)]
pub struct Args {
    /// Compile the GPU kernels for this architecture, such as sm_120 [default: the card's]
    #[arg(long, value_name = "SM", value_parser = capability)]
    arch: Option<u32>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Report {
    vector_path: String,
    cores: usize,
    free_bytes: Option<u64>,
    /// The CUDA version that the driver supports.
    driver: Option<String>,
    cards: Vec<Card>,
    /// What the kernels were compiled for.
    arch: String,
    nvrtc: Option<Compiler>,
    /// Whatever stands in the way of `--gpu`.
    problems: Vec<String>,
}

#[derive(Serialize)]
struct Card {
    name: String,
    arch: String,
    memory_bytes: u64,
    problem: Option<&'static str>,
}

#[derive(Serialize)]
struct Compiler {
    path: String,
    version: String,
    compiles: bool,
}

/// A machine with no GPU is a finding, not a failure.
pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let report = Report::new(args.arch);
    if args.json {
        return Ok(say_json(&report)?);
    }
    Ok(say(printable_lines(&report.to_string()))?)
}

impl Report {
    fn new(wanted: Option<u32>) -> Self {
        let (driver, usable) = (cuda::driver().ok(), cuda::cards());
        let first = usable.as_ref().ok().map(|cards| cards[0].capability);
        let capability = wanted.or(first).unwrap_or(USUAL_CAPABILITY);
        let version = driver.as_ref().map(|driver| driver.version);
        let found = Nvrtc::find(version, capability);
        // One that does not suit is still worth naming.
        let nvrtc =
            found.as_ref().ok().copied().or_else(|| Nvrtc::find(None, USUAL_CAPABILITY).ok());
        let compiled = found.and_then(|nvrtc| cuda::compile(nvrtc, LOG_N, capability));
        let describe = |card: cuda::Card| Card {
            name: card.name,
            arch: format!("sm_{}", card.capability),
            memory_bytes: card.memory,
            problem: card.problem,
        };
        Self {
            vector_path: Cpu::chosen_path(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            free_bytes: crate::memory::free_bytes(),
            driver: version.map(dotted),
            cards: driver.into_iter().flat_map(|driver| driver.cards).map(describe).collect(),
            arch: format!("sm_{capability}"),
            nvrtc: nvrtc.map(|nvrtc| Compiler {
                path: nvrtc.path.display().to_string(),
                version: dotted(nvrtc.version),
                compiles: compiled.is_ok(),
            }),
            problems: [usable.err(), compiled.err()]
                .iter()
                .flatten()
                .map(|x| x.to_string())
                .collect(),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let gib = |bytes: u64| format!("{:.1} GiB", bytes as f64 / f64::from(1 << 30));
        writeln!(f, "vector path  {}", self.vector_path)?;
        writeln!(f, "cores        {}", self.cores)?;
        writeln!(f, "free memory  {}", self.free_bytes.map_or("unknown".into(), gib))?;
        writeln!(f, "CUDA driver  {}", self.driver.as_deref().unwrap_or("none"))?;
        for (index, Card { name, arch, memory_bytes, problem }) in self.cards.iter().enumerate() {
            let problem = problem.map(|problem| format!("; {problem}")).unwrap_or_default();
            writeln!(f, "card {index:<7} {name}, {arch}, {}{problem}", gib(*memory_bytes))?;
        }
        match &self.nvrtc {
            None => writeln!(f, "NVRTC        none")?,
            Some(Compiler { path, version, compiles }) => {
                let verb = if *compiles { "compile" } else { "do not compile" };
                writeln!(f, "NVRTC        {version}, {path}")?;
                writeln!(f, "GPU kernels  {verb} for {}", self.arch)?;
            }
        }
        match self.problems.is_empty() {
            true => write!(f, "--gpu has what it needs."),
            false => write!(f, "\n--gpu cannot run here:\n{}", self.problems.join("\n")),
        }
    }
}

fn dotted((major, minor): (u32, u32)) -> String {
    format!("{major}.{minor}")
}

fn capability(text: &str) -> Result<u32, &'static str> {
    let number = text.strip_prefix("sm_").and_then(|digits| digits.parse().ok());
    let known = number.filter(|number| (LEAST_CAPABILITY..1000).contains(number));
    known.ok_or("give sm_70 or a later architecture, such as sm_120")
}
