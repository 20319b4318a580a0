//! `hyphen-run PLAN [INPUT...]`.

use hyphen_plans::tail::{Axis, Step};

use crate::fixture::{Fixture, floats};
use crate::tiny::{self, EXPLOSIVE, OTHER, SAMPLE, assert_right};

#[test]
fn one_bad_input_costs_the_others_nothing() {
    let fixture = Fixture::new(&tiny::bootstrapped());
    fixture.write_array("x.npy", &[SAMPLE, EXPLOSIVE, [100.0; 4], OTHER]);
    for mode in ["--simulate", "--threads 1 --memory 1"] {
        let run =
            fixture.run(&format!("plan.bin x.npy missing.npy --json --output out.npy {mode}"));
        assert_eq!(run.status, 1, "{}", run.stderr);
        assert!(run.stderr.contains("insecure") && run.stderr.contains("3 of 5"), "{}", run.stderr);
        let (json, rows) = (run.json(), fixture.read_rows("out.npy", 5));
        for (index, sample, top) in [(0, SAMPLE, 0), (3, OTHER, 2)] {
            let result = &json["results"][index];
            assert_right(&floats(&result["output"]), &sample, 1e-3);
            assert_eq!(floats(&result["output"]), rows[index]);
            assert_eq!(result["top"], top);
            assert_eq!(result["input"], format!("x.npy[{index}]"));
        }
        for (index, cause) in [(1, "out of range"), (2, "out of range"), (4, "")] {
            let result = &json["results"][index];
            assert!(result["error"].as_str().unwrap().contains(cause) && result["top"].is_null());
            assert!(rows[index].iter().all(|value| value.is_nan()));
        }
        assert_eq!(json["counts"], serde_json::json!({"rotations": 6, "bootstraps": 1}));
        assert!(json["seconds"]["evaluate"].as_f64().unwrap() > 0.0);
        assert!(json["operation_seconds"]["bootstraps"].as_f64().unwrap() > 0.0);
    }
}

#[test]
fn text_ranks_the_labels_and_escapes_them() {
    let fixture = Fixture::new(&tiny::secure());
    fixture.write_array("x.npy", &[SAMPLE]);
    let run = fixture.succeeds("plan.bin x.npy");
    let lines: Vec<_> = run.stdout.lines().map(str::trim).collect();
    assert!(lines[1].starts_with("ant") && lines[2].starts_with("bee"), "{lines:?}");
    assert!(run.stdout.contains("3 rotations, 0 bootstraps") && !run.stdout.contains('\u{1b}'));
    assert_eq!(run.stderr, "");
}

#[test]
fn json_escapes_every_control_in_a_label() {
    let (mut plan, label) = (tiny::small(), "ant\u{9b}2J\u{202e}");
    plan.interface.labels[0] = label.into();
    let fixture = Fixture::new(&plan);
    fixture.write_array("x.npy", &[SAMPLE]);
    let run = fixture.succeeds("plan.bin x.npy --simulate --json");
    assert!(run.stdout.is_ascii(), "{:?}", run.stdout);
    assert_eq!(run.json()["results"][0]["label"], label);
}

#[test]
fn the_self_check_can_pass_and_fail() {
    let mut plan = tiny::small();
    assert!(Fixture::new(&plan).succeeds("plan.bin").stdout.contains("self-check passed"));
    plan.self_check.tensors[0][2] += 0.1;
    let run = Fixture::new(&plan).run("plan.bin --json");
    assert_eq!((run.status, run.json()["self_check"]["passed"].as_bool()), (1, Some(false)));
}

#[test]
fn mistakes_are_named() {
    let fixture = Fixture::new(&tiny::small());
    fixture.refuses("nothing.bin", "nothing.bin");
    fixture.refuses("plan.bin --memory 0.001", "raise `--memory`");
    fixture.refuses("plan.bin --output no/folder.npy", "no/folder.npy");
    fixture.refuses("plan.bin --std 0", "--std");
    for usage in ["", "plan.bin --threads 0", "plan.bin --memory nan", "keygen client.bin"] {
        assert_eq!(fixture.run(usage).status, 2, "{usage}");
    }
}

#[test]
fn a_chosen_class_is_named_only_by_its_position() {
    let mut plan = tiny::small();
    let mut chosen = plan.interface.outputs[0].clone();
    let axis = Axis { length: 3, stride: 1 };
    chosen.steps = vec![Step::ArgMax { axis, last: false }, Step::Lookup(vec![2.0, 7.0, 9.0])];
    plan.interface.outputs.insert(0, chosen);
    let result = |plan| {
        Fixture::new(plan).succeeds("plan.bin --simulate --json").json()["results"][0].take()
    };
    let both = result(&plan);
    assert_eq!((both["top"].as_u64(), both["label"].as_str()), (Some(0), Some("ant")));
    assert_eq!(floats(&both["outputs"][0]["values"]), [2.0]);
    assert_right(&floats(&both["output"])[1..], &SAMPLE, 1e-5);

    let mut class_only = plan.clone();
    class_only.interface.outputs.truncate(1);
    let alone = result(&class_only);
    assert_eq!((alone["top"].as_u64(), alone["label"].as_str()), (Some(2), None));
}

#[test]
fn a_table_goes_in_and_one_whose_labels_are_text_comes_out() {
    let mut plan = tiny::small();
    plan.interface.labels = ["=1+1", "b", "say \"007\""].map(String::from).into();
    let fixture = Fixture::new(&plan);
    let line = |sample: [f32; 4]| sample.map(|x| format!("{x:.4}").replace('.', ",")).join(";");
    let table = format!("a;b;c;d\n{}\n1;2;;4\n{}\n", line(SAMPLE), line(OTHER));
    std::fs::write(fixture.path("x.csv"), table).unwrap();
    assert_eq!(fixture.run("plan.bin x.csv --simulate --output out.csv").status, 1);

    let written = std::fs::read_to_string(fixture.path("out.csv")).unwrap();
    let rows: Vec<Vec<&str>> = written.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0][..3], ["\"input\"", "\"top\"", "\"label\""]);
    assert_eq!(rows[1][..3], ["\"x.csv[0]\"", "0", "\"'=1+1\""]);
    assert_eq!(rows[3][2], "\"say \"\"007\"\"\"");
    let scores: Vec<f32> = rows[3][3..6].iter().map(|cell| cell.parse().unwrap()).collect();
    assert_right(&scores, &OTHER, 1e-4);
    assert!(written.contains("\"x.csv[1]\",,,,,,\"row 3, column 3 (c): "), "{written}");
    fixture.refuses("plan.bin --output out.png", "no output of this model is a picture");
}
