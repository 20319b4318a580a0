//! Where the time went.

use std::fmt;

use serde::Serialize;

use super::counted;
use crate::{Counts, OperationSeconds, Profile, Seconds, memory};

#[derive(Serialize)]
pub struct Summary {
    backend: &'static str,
    threads: usize,
    counts: Counts,
    pub seconds: Seconds,
    /// `seconds.evaluate`, by kind of operation.
    operation_seconds: OperationSeconds,
    /// The process's peak resident memory, where the system tells it.
    peak_bytes: Option<u64>,
}

impl Summary {
    pub fn new(backend: &'static str, profile: Profile, seconds: Seconds) -> Self {
        Self {
            backend,
            threads: rayon::current_num_threads(),
            counts: profile.counts,
            seconds,
            operation_seconds: profile.seconds,
            peak_bytes: memory::peak_resident_bytes(),
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Seconds { keygen, prepare, encrypt, evaluate, decrypt, .. } = self.seconds;
        write!(f, "{}, {}", self.backend, counted(self.threads, "thread"))?;
        if let Some(bytes) = self.peak_bytes {
            write!(f, ", {:.2} GiB at peak", bytes as f64 / f64::from(1 << 30))?;
        }
        let step = |f: &mut fmt::Formatter, name: &str, seconds: f64| match seconds > 0.0 {
            true if seconds < 0.1 => write!(f, "\n  {name:22}{:7.2} ms", 1e3 * seconds),
            true => write!(f, "\n  {name:22}{seconds:8.2} s"),
            false => Ok(()),
        };
        step(f, "keys", keygen)?;
        step(f, "weights", prepare)?;
        step(f, "encrypt", encrypt)?;
        step(f, "evaluate, each input", evaluate)?;
        let Counts { rotations, bootstraps, .. } = self.counts;
        write!(f, "  {}, {}", counted(rotations, "rotation"), counted(bootstraps, "bootstrap"))?;
        let kinds = self.operation_seconds.named();
        let total: f64 = kinds.iter().map(|kind| kind.1).sum();
        for (name, seconds) in kinds.into_iter().filter(|kind| kind.1 > 0.0) {
            // Simulated inputs overlap, so their own clocks add up to more than the wall's.
            let share = seconds / total;
            step(f, &format!("  {name}"), share * evaluate)?;
            write!(f, "  {:3.0}%", 100.0 * share)?;
        }
        step(f, "decrypt", decrypt)
    }
}
