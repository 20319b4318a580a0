//! Measures the planner's cost table.

use std::io::{self, Write};
use std::path::Path;

use hyphen_kernels::device::Device;
use hyphen_kernels::{BootstrapSpec, KeyNeeds, ParamSpec};
use hyphen_plans::costs::{CostTable, Operation, Timing};
use hyphen_plans::file::{AtomicFile, FileError};

use super::BenchError;
use super::harness::{Harness, Open};
use super::operands::{OPERANDS, Operands};

const fn ring(log_n: u8, top_level: u8, special: u8) -> ParamSpec {
    ParamSpec { log_n, top_level, special, bootstrap: None, insecure: false }
}

/// Each ring with as many primes as plans give it.
pub(super) const RINGS: [ParamSpec; 4] = [
    ParamSpec { bootstrap: Some(BootstrapSpec { output_level: 9, special: 11 }), ..ring(16, 9, 5) },
    ring(15, 12, 4),
    ring(14, 5, 2),
    ring(13, 2, 1),
];
const ROUNDS: usize = 5;

const OPERATIONS: [Operation; 14] = [
    Operation::Add,
    Operation::AddPlain,
    Operation::Rescale,
    Operation::Encode,
    Operation::ExpandPlain,
    Operation::PlainRotate,
    Operation::Products { inputs: 9, sums: 1, terms: 9 },
    Operation::Products { inputs: 9, sums: 8, terms: 72 },
    Operation::Combine { terms: 3 },
    Operation::Multiply,
    Operation::Rotate { steps: 1 },
    Operation::Rotate { steps: 8 },
    Operation::RotateSum { rotated: 1 },
    Operation::RotateSum { rotated: 7 },
];

/// Measures the table, and then replaces `path` with it in one step.
pub(super) fn write<D: Device>(path: &Path, open: Open<D>) -> Result<(), BenchError> {
    let mut file = AtomicFile::create(path)?;
    let table = measure(&RINGS, open)?;
    file.write_all(table.to_json().as_bytes())
        .map_err(|error| FileError::new(Some(path), error))?;
    file.commit()?;
    Ok(writeln!(io::stdout(), "{}\nWrote {}", table.source(), path.display())?)
}

pub(super) fn measure<D: Device>(
    rings: &[ParamSpec],
    open: Open<D>,
) -> Result<CostTable, BenchError> {
    let (mut timings, mut backend) = (Vec::new(), "");
    for &spec in rings {
        let needs = KeyNeeds {
            rotations: (1..=OPERANDS as u32).map(|step| (step, spec.top_level)).collect(),
            relinearization: Some(spec.top_level),
            bootstraps: spec.bootstrap.iter().map(|to| (spec.log_n - 1, to.output_level)).collect(),
            ..KeyNeeds::default()
        };
        let harness = Harness::new(spec, &needs, open)?;
        backend = harness.evaluator.device().name();
        timings.extend(time_ring(&harness, spec)?);
    }
    let threads = rayon::current_num_threads();
    let source = format!("Measured with {backend}, --threads {threads}, on {}", processor());
    Ok(CostTable::new(source, timings)?)
}

fn time_ring<D: Device>(harness: &Harness<D>, spec: ParamSpec) -> Result<Vec<Timing>, BenchError> {
    let operands = Operands::new(harness)?;
    let levels = [spec.top_level.div_ceil(3), spec.top_level].into_iter();
    let network = levels.flat_map(|level| OPERATIONS.map(|op| (op, level, spec.special)));
    let bootstrap = Operation::Bootstrap { log_period: spec.log_n - 1 };
    let bootstraps = spec.bootstrap.into_iter().flat_map(|to| {
        [to.output_level.div_ceil(2), to.output_level].map(|level| (bootstrap, level, to.special))
    });
    let cases: Vec<_> = network.chain(bootstraps).collect();
    // Taking turns spreads a slow spell of the machine over every case, for the median to drop.
    let mut samples = vec![Vec::new(); cases.len()];
    for run in 0..ROUNDS * cases.len() {
        let (operation, level, _) = cases[run % cases.len()];
        let (seconds, outcome) = harness.time(1, || operands.run(operation, level, run))?;
        outcome?;
        samples[run % cases.len()].extend(seconds);
    }
    let timing = |((operation, level, special), mut seconds): (_, Vec<f64>)| {
        seconds.sort_by(f64::total_cmp);
        let seconds = (seconds[ROUNDS / 2] * 1e7).ceil() / 1e7;
        Timing { operation, level, log_n: spec.log_n, special, seconds }
    };
    Ok(cases.into_iter().zip(samples).map(timing).collect())
}

fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    name.map_or(std::env::consts::ARCH, |(_, name)| name.trim()).to_owned()
}
