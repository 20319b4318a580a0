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

/// What a table is chosen by. Nothing is timed, so a report is the same from one run to the next.
#[derive(Clone, Copy)]
struct Processor<'a> {
    path: &'a str,
    /// Zen 5 has wider vector units than the processors of the other tables.
    is_like_zen5: bool,
    cores: usize,
}

impl Processor<'_> {
    /// Its built-in table, and the path that that was measured on.
    fn table(self) -> (CostTable, &'static str) {
        let (text, path) = match (self.path, self.is_like_zen5) {
            ("avx2", false) => return (CostTable::cpu(), "avx2"),
            ("avx2", true) => (include_str!("zen5-avx2.json"), "avx2"),
            ("avx512-ifma", false) => (include_str!("avx512-ifma.json"), "avx512-ifma"),
            ("avx512-ifma", true) => (include_str!("zen5-avx512-ifma.json"), "avx512-ifma"),
            _ => (include_str!("portable.json"), "portable"),
        };
        (CostTable::from_json(text).expect("a built-in table is valid"), path)
    }
}

/// No earlier server processor has this instruction.
fn is_like_zen5() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx512vp2intersect");
    #[cfg(not(target_arch = "x86_64"))]
    false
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
        Self::on(plan, Processor { path: &Cpu::chosen_path(), is_like_zen5: is_like_zen5(), cores })
    }

    fn on(plan: &Plan, processor @ Processor { path, cores, .. }: Processor) -> Self {
        let Prediction { seconds, peak_bytes, ref source, .. } = plan.predicted;
        // The first release priced its plans by the table for IFMA.
        let planning = |path| Processor { path, is_like_zen5: false, cores }.table().0;
        if ["avx2", "avx512-ifma"].into_iter().all(|path| planning(path).source() != source) {
            let layers = plan.layers.iter().map(|layer| layer.seconds).collect();
            return Self { seconds, layers, source: source.clone() };
        }
        let (table, measured) = processor.table();
        let scale = time_on(cores) / time_on(MEASURED_CORES) / plan.interface.batch() as f64;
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
        let on = |path, is_like_zen5, cores| {
            Times::on(&plan, Processor { path, is_like_zen5, cores }).seconds
        };
        let seconds = |path, cores| on(path, false, cores);
        assert!(on("avx512-ifma", true, 2) < on("avx2", true, 2));
        for path in ["avx2", "avx512-ifma"] {
            let source =
                |is_like_zen5| Times::on(&plan, Processor { path, is_like_zen5, cores: 2 }).source;
            assert!(source(true).contains("Zen 5") && !source(false).contains("Zen 5"));
        }
        assert!(seconds("portable", 2) > 1.5 * seconds("avx2", 2));
        assert_eq!(seconds("neon", 2), seconds("portable", 2));
        assert!((1.9..2.0).contains(&(seconds("avx2", 1) / seconds("avx2", 2))));
    }

    #[test]
    fn a_plan_priced_by_another_table_keeps_its_times() {
        let mut plan = stored_plan();
        plan.predicted.source = CostTable::gpu().source().into();
        plan.predicted.seconds = 12.5;
        let times =
            Times::on(&plan, Processor { path: "portable", is_like_zen5: false, cores: 64 });
        assert_eq!((times.seconds, times.source), (12.5, plan.predicted.source));
    }
}
