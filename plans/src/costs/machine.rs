//! Times for the machine at hand. A plan stores those of one fixed table, so that its bytes do not
//! depend on where it was compiled.

use std::num::NonZeroUsize;

use hyphen_kernels::Cpu;

use super::CostTable;
use crate::memory::{footprint, planned_budget};
use crate::{Plan, Prediction};

/// The cores on which every built-in table was measured.
const MEASURED_CORES: usize = 2;
/// The share of a run that more cores do not shorten, as traces of its tasks predict.
const SERIAL: f64 = 0.015;

/// The built-in table for a path, and the path that it was measured on.
fn table_for(path: &str) -> (CostTable, &'static str) {
    let parse = |text| CostTable::from_json(text).expect("a built-in table is valid");
    match path {
        "avx2" => (CostTable::cpu(), "avx2"),
        "avx512-ifma" => (parse(include_str!("avx512-ifma.json")), "avx512-ifma"),
        _ => (parse(include_str!("portable.json")), "portable"),
    }
}

/// A plan's predicted times, as reports show them.
#[derive(Clone, Debug, PartialEq)]
pub struct Times {
    /// For one input.
    pub seconds: f64,
    /// Each layer's part of that.
    pub layers: Vec<f64>,
    /// Where the figures come from.
    pub source: String,
}

impl Times {
    /// For this processor's path and cores. A verified plan that was priced by any but a built-in
    /// CPU table keeps its own times.
    pub fn on_this_machine(plan: &Plan) -> Self {
        let cores = std::thread::available_parallelism().map_or(MEASURED_CORES, NonZeroUsize::get);
        Self::on(plan, &Cpu::chosen_path(), cores)
    }

    fn on(plan: &Plan, path: &str, cores: usize) -> Self {
        let Prediction { seconds, peak_bytes, ref source, .. } = plan.predicted;
        // The first release priced its plans by the table for IFMA.
        if ["avx2", "avx512-ifma"].iter().all(|path| table_for(path).0.source() != source) {
            let layers = plan.layers.iter().map(|layer| layer.seconds).collect();
            return Self { seconds, layers, source: source.clone() };
        }
        let (table, measured) = table_for(path);
        let scale = time_on(cores) / time_on(MEASURED_CORES);
        // The budget that leaves the plaintexts as the plan's own prediction had them.
        let budget =
            planned_budget(plan).unwrap_or(peak_bytes.saturating_add(peak_bytes / 15 + 16));
        let (footprint, mut layers) = (footprint(plan, Some(budget)), vec![0.0; plan.layers.len()]);
        for each in &plan.program.instructions {
            layers[each.layer as usize] +=
                scale * table.instruction_seconds(plan, &footprint, each);
        }
        let mut source = table.source().to_owned();
        if measured != path {
            source += "; this machine's path has no table, and may be faster";
        }
        if cores != MEASURED_CORES {
            source += &format!("; scaled to this machine's cores ({cores})");
        }
        Self { seconds: layers.iter().sum(), layers, source }
    }
}

fn time_on(cores: usize) -> f64 {
    SERIAL + (1.0 - SERIAL) / cores as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored_plan() -> Plan {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/formats/v1/plan.bin");
        let mut plan = Plan::load(path).unwrap();
        plan.predicted.source = CostTable::cpu().source().into();
        plan
    }

    #[test]
    fn times_follow_the_path_and_the_cores() {
        let plan = stored_plan();
        let seconds = |path, cores| Times::on(&plan, path, cores).seconds;
        assert!(seconds("portable", 2) > 1.5 * seconds("avx2", 2));
        assert_eq!(seconds("neon", 2), seconds("portable", 2));
        assert!((1.9..2.0).contains(&(seconds("avx2", 1) / seconds("avx2", 2))));
    }

    #[test]
    fn a_plan_priced_by_another_table_keeps_its_times() {
        let mut plan = stored_plan();
        plan.predicted.source = CostTable::gpu().source().into();
        plan.predicted.seconds = 12.5;
        let times = Times::on(&plan, "portable", 64);
        assert_eq!((times.seconds, times.source), (12.5, plan.predicted.source));
    }
}
