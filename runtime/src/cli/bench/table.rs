//! Measures the planner's cost table.
//!
//! A network seldom meets the same key or plaintext twice in a row, so each run here takes
//! operands that have left the cache.

use std::io::{self, Write};
use std::path::Path;

use hyphen_kernels::device::{Basis, Device, Divisor, SwitchTerm};
use hyphen_kernels::math::galois;
use hyphen_kernels::{
    BootstrapSpec, Ciphertext, Error, KeyNeeds, ParamSpec, Plaintext, WORKING_SCALE,
};
use hyphen_plans::costs::{CostTable, Operation, Timing};
use hyphen_plans::file::{AtomicFile, FileError};

use super::BenchError;
use super::harness::{Harness, Open};

const LEVELS: [u8; 3] = [3, 6, 9];
const TOP_LEVEL: u8 = 9;
const BOOTSTRAP: BootstrapSpec = BootstrapSpec { output_level: TOP_LEVEL, special: 11 };
pub(super) const SPEC: ParamSpec = ParamSpec {
    log_n: 16,
    top_level: TOP_LEVEL,
    special: 5,
    bootstrap: Some(BOOTSTRAP),
    insecure: false,
};
/// Distinct ciphertexts, and distinct rotation keys.
const OPERANDS: usize = 16;
const PLAINTEXTS: usize = 96;
const ROUNDS: usize = 7;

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
    let table = measure(SPEC, open)?;
    file.write_all(table.to_json().as_bytes())
        .map_err(|error| FileError::new(Some(path), error))?;
    file.commit()?;
    Ok(writeln!(io::stdout(), "{}\nWrote {}", table.source(), path.display())?)
}

pub(super) fn measure<D: Device>(spec: ParamSpec, open: Open<D>) -> Result<CostTable, BenchError> {
    let log_period = spec.log_n - 1;
    let needs = KeyNeeds {
        rotations: (1..=OPERANDS as u32).map(|step| (step, TOP_LEVEL)).collect(),
        relinearization: Some(TOP_LEVEL),
        bootstraps: [(log_period, TOP_LEVEL)].into(),
        ..KeyNeeds::default()
    };
    let harness = Harness::new(spec, &needs, open)?;
    let operands = Operands::new(&harness)?;
    let network =
        LEVELS.into_iter().flat_map(|level| OPERATIONS.map(|op| (op, level, spec.special)));
    let bootstrap = |level| (Operation::Bootstrap { log_period }, level, BOOTSTRAP.special);
    let cases: Vec<_> = network.chain([5, TOP_LEVEL].map(bootstrap)).collect();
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
    let timings = cases.into_iter().zip(samples).map(timing).collect();
    let (backend, threads) = (harness.evaluator.device().name(), rayon::current_num_threads());
    let source = format!("Measured with {backend}, --threads {threads}, on {}", processor());
    Ok(CostTable::new(source, timings)?)
}

fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    name.map_or(std::env::consts::ARCH, |(_, name)| name.trim()).to_owned()
}

struct Operands<'a, D: Device> {
    harness: &'a Harness<D>,
    values: Vec<f64>,
    ciphertexts: Vec<Ciphertext<D>>,
    compact: Vec<Plaintext<D>>,
    expanded: Vec<Plaintext<D>>,
    polynomial: D::Poly,
}

impl<'a, D: Device> Operands<'a, D> {
    fn new(harness: &'a Harness<D>) -> Result<Self, Error> {
        let evaluator = &harness.evaluator;
        let encrypt =
            |seed| harness.encrypt(&harness.values(seed as u64), TOP_LEVEL, WORKING_SCALE);
        let encode = |seed| evaluator.encode(&harness.values(seed as u64), WORKING_SCALE.into());
        let compact = (0..PLAINTEXTS).map(encode).collect::<Result<Vec<_>, _>>()?;
        let basis = Basis::at(TOP_LEVEL.into());
        let words = vec![1; basis.len() * evaluator.params().degree()];
        Ok(Self {
            harness,
            values: harness.values(0),
            ciphertexts: (0..OPERANDS).map(encrypt).collect::<Result<_, _>>()?,
            expanded: compact.iter().map(|plain| evaluator.expand(plain, TOP_LEVEL)).collect(),
            compact,
            polynomial: evaluator.device().upload(&words, basis),
        })
    }

    /// Runs an operation once, on operands that depend on `run`, and drops the result.
    fn run(&self, operation: Operation, level: u8, run: usize) -> Result<(), Error> {
        let evaluator = &self.harness.evaluator;
        // Seven is coprime to both counts, and far enough that neighbouring runs share little.
        let pick = |index: u32, count: usize| (7 * run + index as usize) % count;
        let x = |index| &self.ciphertexts[pick(index, OPERANDS)];
        let plain = |index| &self.expanded[pick(index, PLAINTEXTS)];
        let step = |index| 1 + pick(index, OPERANDS) as u32;
        match operation {
            Operation::Add => drop(evaluator.combine(&[(x(0), 1), (x(1), 1)], 0, level, false)),
            Operation::AddPlain => drop(evaluator.add_plain(x(0), plain(0), level)),
            Operation::Rescale => drop(evaluator.rescale(x(0), level)),
            Operation::Encode => drop(evaluator.encode(&self.values, WORKING_SCALE.into())?),
            Operation::ExpandPlain => {
                drop(evaluator.expand(&self.compact[pick(0, PLAINTEXTS)], level));
            }
            Operation::PlainRotate => {
                let galois = galois::rotation(step(0) as usize, evaluator.params().degree());
                let term =
                    SwitchTerm { keyed: None, addends: [Some(&self.polynomial), None], galois };
                drop(evaluator.device().switch(
                    &[vec![term]],
                    Basis::at(level.into()),
                    Divisor::One,
                ));
            }
            Operation::Products { inputs, sums, terms } => {
                let product = |term| (x(term % inputs), plain(term));
                let sum =
                    |sum| (sum * terms / sums..(sum + 1) * terms / sums).map(product).collect();
                drop(evaluator.products(&(0..sums).map(sum).collect::<Vec<_>>(), level, false));
            }
            Operation::Combine { terms } => {
                let terms: Vec<_> = (0..terms).map(|term| (x(term), 12345)).collect();
                drop(evaluator.combine(&terms, 0, level, false));
            }
            Operation::Multiply => drop(evaluator.multiply(x(0), x(0), level, 1, true)),
            Operation::Rotate { steps } => {
                drop(evaluator.rotate(x(0), level, &(0..steps).map(step).collect::<Vec<_>>()));
            }
            Operation::RotateSum { rotated } => {
                let terms = (0..rotated).map(|term| (x(term), step(term))).chain([(x(rotated), 0)]);
                drop(evaluator.rotate_sum(&terms.collect::<Vec<_>>(), level, false));
            }
            Operation::Transform { .. } => unreachable!("it takes the rates of `RotateSum`"),
            Operation::Bootstrap { log_period } => {
                drop(evaluator.bootstrap(x(0), log_period, level))
            }
            Operation::BootstrapPair => drop(evaluator.bootstrap_pair([x(0), x(1)], 0, level)),
        }
        Ok(())
    }
}
