//! The cases that `benchmarks/peers` times in other libraries, with the same fields.

use std::fmt;

use hyphen_kernels::device::Device;
use hyphen_kernels::{
    BOOTSTRAP_DEPTH, BOOTSTRAP_INPUT_LEVEL, BootstrapSpec, Error, KeyNeeds, PRIME_BITS, ParamSpec,
    WORKING_SCALE,
};

use super::Op;
use super::harness::{Harness, Open};
use crate::memory;

const LOG_N: u8 = 16;
/// The scale of the inputs to rotate and multiply. A product ends at the peers' 2^40.
const LOG_SCALE: u8 = 45;

#[derive(Clone, Copy)]
pub(super) struct Case {
    op: Op,
    /// Of the input; for a bootstrap, of the output.
    level: u8,
    special: u8,
}

/// The peers' 7 and 24 limbs hold 300 and 980 bits, which 7 and 20 of ours cover. Ours at 24 limbs
/// follows, then the peers' 9 levels after a bootstrap. Memory grows down the list, so the
/// process's peak so far is about each case's own.
const CASES: [Case; 7] = [
    Case { op: Op::Rotate, level: 6, special: 4 },
    Case { op: Op::Multiply, level: 6, special: 4 },
    Case { op: Op::Rotate, level: 19, special: 7 },
    Case { op: Op::Multiply, level: 19, special: 7 },
    Case { op: Op::Rotate, level: 23, special: 8 },
    Case { op: Op::Multiply, level: 23, special: 8 },
    Case { op: Op::Bootstrap, level: 9, special: 11 },
];

pub(super) fn select(op: Option<Op>) -> impl Iterator<Item = Case> {
    CASES.into_iter().filter(move |case| op.is_none_or(|op| op == case.op))
}

#[derive(serde::Serialize)]
pub(super) struct Row {
    peer: &'static str,
    version: &'static str,
    backend: &'static str,
    op: Op,
    log_n: u8,
    /// For a bootstrap, of the whole chain.
    limbs: u8,
    log_q: u32,
    log_pq: u32,
    slots: usize,
    threads: usize,
    runs: usize,
    median_ms: f64,
    min_ms: f64,
    /// Of the worst slot.
    precision_bits: f64,
    /// Rescalings down to the last limb.
    levels_left: u8,
    peak_rss_mb: Option<u64>,
}

impl Case {
    pub fn measure<D: Device>(self, open: Open<D>) -> Result<Row, Error> {
        let Self { op, level, special } = self;
        let mut spec =
            ParamSpec { log_n: LOG_N, top_level: level, special, bootstrap: None, insecure: false };
        let mut needs = KeyNeeds::default();
        match op {
            Op::Rotate => needs.rotations = [(1, level)].into(),
            Op::Multiply => needs.relinearization = Some(level),
            Op::Bootstrap => {
                spec.bootstrap = Some(BootstrapSpec { output_level: level, special });
                needs.bootstraps = [(LOG_N - 1, level)].into();
            }
        }
        let harness = Harness::new(spec, &needs, open)?;
        let evaluator = &harness.evaluator;

        let mut values = harness.values(0);
        let (limbs, log_scale, (seconds, result)) = match op {
            Op::Rotate => {
                let x = harness.encrypt(&values, level, LOG_SCALE)?;
                values.rotate_left(1);
                (
                    level + 1,
                    LOG_SCALE,
                    harness.time(21, || evaluator.rotate(&x, level, &[1]).remove(0))?,
                )
            }
            Op::Multiply => {
                let x = harness.encrypt(&values, level, LOG_SCALE)?;
                let y = harness.encrypt(&values, level, LOG_SCALE)?;
                values.iter_mut().for_each(|value| *value *= *value);
                let timed = harness.time(21, || evaluator.multiply(&x, &y, level, 1, true))?;
                (level + 1, 2 * LOG_SCALE - PRIME_BITS, timed)
            }
            Op::Bootstrap => {
                let x = harness.encrypt(&values, BOOTSTRAP_INPUT_LEVEL, WORKING_SCALE)?;
                let timed = harness.time(5, || evaluator.bootstrap(&x, LOG_N - 1, level))?;
                (level + 1 + BOOTSTRAP_DEPTH, WORKING_SCALE, timed)
            }
        };
        let errors = harness.decrypt(&result, log_scale)?.into_iter().zip(&values);
        let worst = errors.map(|(actual, expected)| (actual - expected).abs()).fold(0.0, f64::max);
        // To the microsecond, since a card may take a tenth of a millisecond.
        let milliseconds = |seconds: f64| (1e6 * seconds).round() / 1e3;
        Ok(Row {
            peer: "hyphen",
            version: env!("CARGO_PKG_VERSION"),
            backend: evaluator.device().name(),
            op,
            log_n: LOG_N,
            limbs,
            log_q: u32::from(limbs) * u32::from(PRIME_BITS),
            log_pq: evaluator.params().log_pq(),
            slots: values.len(),
            threads: rayon::current_num_threads(),
            runs: seconds.len(),
            median_ms: milliseconds(seconds[seconds.len() / 2]),
            min_ms: milliseconds(seconds[0]),
            precision_bits: (-10.0 * worst.log2()).round() / 10.0,
            levels_left: result.level(),
            peak_rss_mb: memory::peak_resident_bytes().map(|bytes| bytes >> 20),
        })
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { limbs, median_ms, precision_bits, levels_left, backend, threads, .. } = self;
        write!(
            f,
            "{:<9} {limbs:>2} limbs {median_ms:>10.3} ms   worst slot {precision_bits:.1} bits, \
             {levels_left:>2} levels left   {backend}, {threads} thread{}",
            format!("{:?}", self.op).to_lowercase(),
            if *threads == 1 { "" } else { "s" },
        )
    }
}
