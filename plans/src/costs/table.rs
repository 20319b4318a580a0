//! A table of timings, and the rates that they imply.

use hyphen_kernels::ParamSpec;
use serde::{Deserialize, Serialize};

use super::{Operation, rates, work};

/// Rings from 2^10 to 2^17.
const RINGS: usize = 8;

/// Why a cost table was refused.
#[derive(Debug, thiserror::Error)]
pub enum CostTableError {
    /// The text is not a table.
    #[error("not a cost table ({0}); `hyphen-run bench --table FILE` writes one")]
    Syntax(#[from] serde_json::Error),
    /// A timing cannot be true.
    #[error("timing {index} of the cost table has {problem}; measure the table again")]
    BadTiming {
        /// Its position, from 0.
        index: usize,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// A kind of operation was never timed.
    #[error("the cost table has no timing of {0}; measure the table again")]
    Missing(&'static str),
}

/// The time that one operation took.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    /// What ran.
    pub operation: Operation,
    /// The level of its input; for a bootstrap, of its output.
    pub level: u8,
    /// log2 of the ring degree.
    pub log_n: u8,
    /// Special primes of the keys that it used.
    pub special: u8,
    /// Wall-clock time.
    pub seconds: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Contents {
    source: String,
    timings: Vec<Timing>,
}

/// Predicts the time of any operation on one device, at one thread count.
#[derive(Clone, Debug, PartialEq)]
pub struct CostTable {
    contents: Contents,
    /// Seconds for a unit of work, by kind of operation and then by ring.
    rates: [[[f64; 2]; RINGS]; Operation::KINDS.len()],
}

impl CostTable {
    /// The built-in table for CPUs: AVX2 on two cores. Plans are made by it on every machine.
    pub fn cpu() -> Self {
        Self::from_json(include_str!("avx2.json")).expect("the built-in CPU table is valid")
    }

    /// The built-in table for GPUs. It is derived from published figures, not measured.
    pub fn gpu() -> Self {
        Self::from_json(include_str!("gpu.json")).expect("the built-in GPU table is valid")
    }

    /// Builds a table from at least one timing of each kind of operation.
    #[doc(hidden)]
    pub fn new(source: String, timings: Vec<Timing>) -> Result<Self, CostTableError> {
        let mut speeds = Operation::KINDS.map(|_| Vec::new());
        for (index, timing) in timings.iter().enumerate() {
            let work = work::units(timing.operation, timing.log_n, timing.special, timing.level);
            let bad = |problem| Err(CostTableError::BadTiming { index, problem });
            if !(1e-12..1e6).contains(&timing.seconds) {
                return bad("an impossible time");
            }
            if !(10..=17).contains(&timing.log_n) {
                return bad("a log_n outside 10 to 17");
            }
            if work == [0.0; 2] {
                return bad("an operation that does nothing");
            }
            speeds[timing.operation.kind()]
                .push((timing.log_n, work.map(|units| units / timing.seconds)));
        }
        if let Some(kind) = speeds.iter().position(Vec::is_empty) {
            return Err(CostTableError::Missing(Operation::KINDS[kind]));
        }
        Ok(Self {
            contents: Contents { source, timings },
            rates: speeds
                .map(|speeds| std::array::from_fn(|ring| rates::near(&speeds, 10 + ring as u8))),
        })
    }

    /// Reads what [`Self::to_json`] wrote.
    pub fn from_json(text: &str) -> Result<Self, CostTableError> {
        let Contents { source, timings } = serde_json::from_str(text)?;
        Self::new(source, timings)
    }

    /// The table as JSON, with one timing on each line.
    pub fn to_json(&self) -> String {
        let line = |timing| serde_json::to_string(timing).expect("a timing is plain data");
        let lines: Vec<String> = self.contents.timings.iter().map(line).collect();
        format!(
            "{{\n  \"source\": {},\n  \"timings\": [\n    {}\n  ]\n}}\n",
            serde_json::Value::from(self.source()),
            lines.join(",\n    ")
        )
    }

    #[cfg(test)]
    pub(super) fn timings(&self) -> Vec<Timing> {
        self.contents.timings.clone()
    }

    /// Where the timings come from: the hardware and threads, or the publication.
    pub fn source(&self) -> &str {
        &self.contents.source
    }

    /// The predicted time of `operation` on an input at `level`; for a bootstrap, `level` is
    /// that of its output. It never falls as the level rises.
    #[doc(hidden)]
    pub fn seconds(&self, spec: &ParamSpec, operation: Operation, level: u8) -> f64 {
        let special = match (operation, spec.bootstrap) {
            (Operation::Bootstrap { .. } | Operation::BootstrapPair, Some(bootstrap)) => {
                bootstrap.special
            }
            _ => spec.special,
        };
        let [shared, terms] = work::units(operation, spec.log_n, special, level);
        let rates = self.rates[operation.kind()][usize::from(spec.log_n.clamp(10, 17) - 10)];
        rates[0] * shared + rates[1] * terms
    }
}
