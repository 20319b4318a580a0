use hyphen_kernels::{Cpu, ParamSpec};
use hyphen_plans::costs::{CostTable, Operation};

use super::{BenchError, Op, cases, table};

#[test]
fn a_case_is_right_and_has_the_fields_of_the_peers() {
    for (op, name, levels_left) in [(Op::Rotate, "rotate", 6), (Op::Multiply, "multiply", 5)] {
        let row = cases::select(Some(op)).next().unwrap().measure(&Cpu::new).unwrap();
        let row = serde_json::to_value(row).unwrap();
        let fields = "peer version op log_n limbs log_pq slots threads runs median_ms min_ms \
                      precision_bits levels_left peak_rss_mb";
        assert!(fields.split(' ').all(|field| row.get(field).is_some()), "{row}");
        assert_eq!((&row["op"], &row["levels_left"]), (&name.into(), &levels_left.into()));
        assert!(row["precision_bits"].as_f64().unwrap() > 20.0, "{row}");
    }
}

#[test]
fn a_measured_table_loads_and_prices_a_bootstrap() {
    let small = ParamSpec { log_n: 10, insecure: true, ..table::RINGS[0] };
    let measured = table::measure(&[small], &Cpu::new).unwrap();
    let loaded = CostTable::from_json(&measured.to_json()).unwrap();
    assert_eq!(loaded.source(), measured.source());
    let seconds = loaded.seconds(&table::RINGS[0], Operation::Bootstrap { log_period: 15 }, 9);
    assert!(seconds.is_finite() && seconds > 0.0);
}

#[test]
fn an_unwritable_table_is_refused_before_any_work() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().to_owned(), folder.path().join("absent/costs.json")] {
        let error = table::write::<Cpu>(&path, &|_| panic!("a device was opened")).unwrap_err();
        assert!(matches!(error, BenchError::File(_)));
        assert!(error.to_string().contains(path.to_str().unwrap()), "{error}");
    }
}
