//! Options, plans and reports.

use std::path::PathBuf;

use hyphen_compiler::report::{Comparison, Report, ReportError};
use hyphen_compiler::{
    CostTable, Gaps, Objective, Options, Packing, ParamChoice, Plan, Relu, Segments, Target,
    compile,
};
use hyphen_runtime::{FileError, Interface};

use crate::{model, options, plan};

#[test]
fn options_keep_their_types_and_defaults() {
    let options = Options::default();
    let _: (&Vec<PathBuf>, &Vec<Vec<f32>>) = (&options.calibrate, &options.samples);
    assert!(options.calibrate.is_empty() && options.samples.is_empty());
    assert_eq!((options.mean, options.std), (None::<Vec<f32>>, None::<Vec<f32>>));
    assert_eq!((options.labels, options.shape), (None::<Vec<String>>, None::<Vec<usize>>));
    assert_eq!((options.gap, options.segments), (None::<Gaps>, None::<Segments>));
    assert_eq!((options.costs, options.max_keys), (None::<CostTable>, None::<usize>));
    assert_eq!((options.memory, options.solver_steps), (None::<u64>, None::<u64>));
    assert_eq!((options.packing, options.objective), (Packing::Auto, Objective::Time));
    assert_eq!((options.relu, options.params), (Relu::Auto, ParamChoice::Auto));
    assert_eq!(options.target, Target::Cpu);
}

#[test]
fn choices_keep_their_names() {
    #[track_caller]
    fn named<T: clap::ValueEnum + PartialEq, const N: usize>(values: [T; N], names: [&str; N]) {
        for (value, name) in values.into_iter().zip(names) {
            assert!(T::from_str(name, false) == Ok(value), "{name}");
        }
    }
    named(
        [Packing::Auto, Packing::Hyphen, Packing::HyphenNaive, Packing::Multiplexed],
        ["auto", "hyphen", "hyphen-naive", "multiplexed"],
    );
    named(
        [Objective::Time, Objective::Rotations, Objective::Bootstraps],
        ["time", "rotations", "bootstraps"],
    );
    named(
        [ParamChoice::Auto, ParamChoice::Paper, ParamChoice::InsecureTest],
        ["auto", "paper", "insecure-test"],
    );
    named([Relu::Auto, Relu::Aespa, Relu::Approx], ["auto", "aespa", "approx"]);
    named([Target::Cpu, Target::Gpu], ["cpu", "gpu"]);

    let gaps: [Result<Gaps, String>; 2] = ["1,2:2,4:4,8", "3"].map(str::parse);
    let segments: [Result<Segments, String>; 2] = ["8", "3"].map(str::parse);
    assert!(gaps[0].is_ok() && gaps[1].is_err() && segments[0].is_ok() && segments[1].is_err());
}

#[test]
fn a_cost_table_prices_a_plan() {
    let table = CostTable::from_json(&CostTable::gpu().to_json()).unwrap();
    assert_eq!(table.source(), CostTable::gpu().source());
    assert_ne!(table, CostTable::cpu());
    assert!(!CostTable::from_json("{}").unwrap_err().to_string().is_empty());

    let mut options = options();
    (options.costs, options.target) = (Some(table), Target::Gpu);
    (options.memory, options.max_keys, options.solver_steps) = (Some(1 << 32), Some(16), Some(400));
    options.shape = Some(vec![1, 4]);
    compile(&model(), &options).unwrap().verify().unwrap();
}

#[test]
fn plans_and_client_files_are_stored() -> Result<(), FileError> {
    let (mut plan, folder) = (plan(), tempfile::tempdir().unwrap());
    plan.notes.push("a note".to_owned());
    plan.interface.labels[0] = "least".to_owned();
    let [plan_path, client_path] = ["plan", "client"].map(|name| folder.path().join(name));
    plan.save(&plan_path)?;
    assert_eq!(Plan::load(&plan_path)?, plan);
    assert_eq!(Plan::from_bytes(&plan.to_bytes()?)?, plan);

    let interface: Interface = Interface { labels: Vec::new(), ..plan.interface.clone() };
    interface.verify().unwrap();
    interface.save(&client_path)?;
    assert_eq!(Interface::load(&client_path)?, interface);
    assert_eq!(Interface::from_bytes(&interface.to_bytes()?)?, interface);
    assert_eq!(Interface::load(&plan_path)?, plan.interface);
    assert_eq!(interface.input_dims(), [1, 4]);
    assert!(interface.output_names().eq(["scores"]));

    let copy: Plan = serde_json::from_value(serde_json::to_value(&plan).unwrap()).unwrap();
    assert_eq!(copy, plan);
    Ok(())
}

#[test]
fn reports_describe_a_plan() -> Result<(), ReportError> {
    let plan = plan();
    let reports = [Report::new("first", &plan)?, Report::new("second", &plan)?];
    let (report, comparison) = (&reports[0], Comparison::new(&reports));
    let texts: [String; 3] = [report.summary(), report.table(), comparison.table()];
    assert!(texts.iter().all(|text| text.to_lowercase().contains("rotations")));
    assert!(report.dot().contains("digraph"));
    assert!(report.html().contains("first") && comparison.html().contains("second"));

    let json = |text: String| serde_json::from_str::<serde_json::Value>(&text).unwrap();
    assert_eq!(json(report.json())["params"]["security_bits"], 128);
    assert_eq!(json(comparison.json())["plans"][1]["ratios"]["key_bytes"], 1.0);
    Ok(())
}
