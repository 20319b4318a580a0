use hyphen_kernels::{BootstrapSpec, ParamSpec};

use super::{CostTable, CostTableError, Operation, Timing};

fn spec(log_n: u8, special: u8) -> ParamSpec {
    ParamSpec {
        log_n,
        top_level: 24,
        special,
        bootstrap: Some(BootstrapSpec { output_level: 24, special }),
        insecure: true,
    }
}

fn timings() -> Vec<Timing> {
    CostTable::cpu().timings()
}

#[test]
fn time_is_positive_and_never_falls_with_the_level() {
    for table in [CostTable::cpu(), CostTable::gpu()] {
        for Timing { operation, .. } in timings() {
            for (log_n, special) in (10..=17).flat_map(|n| (1..=17).map(move |s| (n, s))) {
                let at = |level| table.seconds(&spec(log_n, special), operation, level);
                assert!(at(0) > 0.0);
                for level in 0..50 {
                    assert!(at(level) <= at(level + 1), "{operation:?} {special} {level}");
                }
            }
        }
    }
}

#[test]
fn a_single_timing_is_predicted_exactly() {
    let mut timings = timings();
    timings.retain(|timing| timing.operation != Operation::Multiply);
    timings.push(Timing {
        operation: Operation::Multiply,
        level: 5,
        log_n: 15,
        special: 2,
        seconds: 0.25,
    });
    let table = CostTable::new("test".into(), timings).unwrap();
    assert!((table.seconds(&spec(15, 2), Operation::Multiply, 5) - 0.25).abs() < 1e-12);
}

#[test]
fn the_built_in_cpu_table_predicts_its_own_timings() {
    let table = CostTable::cpu();
    for Timing { operation, level, log_n, special, seconds } in timings() {
        // Operations under two milliseconds are mostly jitter, and little of any plan.
        let error = (table.seconds(&spec(log_n, special), operation, level) - seconds).abs();
        assert!(error < 0.25 * seconds.max(2e-3), "{operation:?} at level {level}");
    }
}

#[test]
fn a_table_survives_json() {
    let table = CostTable::new("a \"quoted\"\nsource".into(), timings()).unwrap();
    assert_eq!(CostTable::from_json(&table.to_json()).unwrap(), table);
}

#[test]
fn bad_tables_are_refused() {
    let syntax = CostTable::from_json("[1, 2");
    assert!(matches!(syntax, Err(CostTableError::Syntax(_))));

    let mut negative = timings();
    negative[3].seconds = -1.0;
    let error = CostTable::new(String::new(), negative).unwrap_err();
    assert!(matches!(error, CostTableError::BadTiming { index: 3, .. }));

    let mut partial = timings();
    partial.retain(|timing| timing.operation != Operation::Rescale);
    let error = CostTable::new(String::new(), partial).unwrap_err();
    assert!(matches!(error, CostTableError::Missing("rescale")));
}
