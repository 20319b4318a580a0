//! `hyphenc`, run as a user runs it.

use std::fs;
use std::path::Path;

use assert_cmd::Command;
use hyphen_plans::Plan;
use hyphen_plans::interface::Interface;
use serde_json::Value;

const MODEL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/resnet20_aespa.onnx");

/// Standard output and standard error. The word `MODEL` stands for the demo model.
fn hyphenc(folder: &Path, line: &str, status: i32) -> (String, String) {
    let args = line.split_whitespace().map(|word| if word == "MODEL" { MODEL } else { word });
    let mut command = Command::new(env!("CARGO_BIN_EXE_hyphenc"));
    let output = command.current_dir(folder).args(args).assert().code(status).get_output().clone();
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_plan_is_compiled_inspected_compared_and_cut_down_for_a_client() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let run = |line| {
        let (output, errors) = hyphenc(folder.path(), line, 0);
        assert!(errors.contains("warning:") && errors.contains("insecure"), "{line}: {errors}");
        output
    };
    fs::write(path("digits.txt"), "\u{feff}0\r\n1\r\n2\r\n3\r\n4\r\n5\r\n6\r\n7\r\n8\r\n9\r\n\r\n")
        .unwrap();
    let summary =
        run("MODEL -o a.bin --params insecure-test --labels digits.txt --mean -0.5,0,0.5");
    assert!(summary.starts_with("wrote a.bin\nsecurity    NONE"), "{summary}");
    let plan = Plan::load(path("a.bin")).unwrap();
    assert_eq!(plan.interface.labels.concat(), "0123456789");
    assert_eq!(plan.interface.input.mean, Some(vec![-0.5, 0.0, 0.5]));

    let json: Value = serde_json::from_str(&run("inspect a.bin --json")).unwrap();
    assert_eq!(json["params"]["security_bits"], 0);
    for count in ["rotations", "bootstraps"] {
        let layers = json["layers"].as_array().unwrap().iter();
        let sum: u64 = layers.map(|layer| layer[count].as_u64().unwrap()).sum();
        assert!(sum > 0 && json["totals"][count] == sum, "{count}");
    }
    assert_eq!(
        json["totals"]["bootstraps"],
        run("inspect a.bin --ops").matches("= bootstrap ").count()
    );
    assert!(run("inspect a.bin").contains("\ntotal "));
    assert!(run("inspect a.bin --dot").starts_with("digraph"));
    assert!(run("compare a.bin a.bin").contains("1.00x"));
    for line in ["inspect a.bin --html a.html", "compare a.bin a.bin --html a.html"] {
        assert_eq!(run(line), "");
        assert!(fs::read_to_string(path("a.html")).unwrap().contains("class='post'"));
    }

    run("client a.bin -o client.bin");
    assert_eq!(Interface::load(path("client.bin")).unwrap(), plan.interface);
    assert!(fs::metadata(path("client.bin")).unwrap().len() < 16 << 10);
    assert!(hyphenc(folder.path(), "inspect client.bin", 1).1.contains("client"));
}

#[test]
fn wrong_usage_exits_with_2_and_names_the_mistake() {
    for (line, named) in [
        ("", "Usage"),
        ("m.onnx", "--output"),
        ("m.onnx -o p --gap 1,3", "--gap"),
        ("m.onnx -o p --std 0", "--std"),
        ("m.onnx -o p --mean nan", "--mean"),
        ("m.onnx -o p --shape 1,0", "--shape"),
        ("m.onnx -o p --memory 0", "--memory"),
        ("inspect p --json --ops", "--ops"),
        ("compare p", "<PLAN>"),
    ] {
        let (output, errors) = hyphenc(Path::new("."), line, 2);
        assert!(output.is_empty() && errors.contains(named), "{line}: {errors}");
    }
}

#[test]
fn a_refusal_exits_with_1_names_the_file_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("junk"), "junk").unwrap();
    for (line, named) in [
        ("missing.onnx -o p", "missing.onnx"),
        ("junk -o p", "junk"),
        ("junk -o ./junk", "also an input"),
        ("MODEL -o nowhere/p", "nowhere/p"),
        ("MODEL -o p --labels missing.txt", "missing.txt"),
        ("MODEL -o p --costs junk", "junk"),
        ("MODEL -o p --calibrate junk", "junk"),
        ("inspect junk", "junk"),
        ("inspect \x1b[2J", "\\u{1b}[2J"),
    ] {
        let (output, errors) = hyphenc(folder.path(), line, 1);
        assert!(errors.starts_with("error: ") && errors.contains(named), "{line}: {errors}");
        assert_eq!((output.len(), fs::read_dir(&folder).unwrap().count()), (0, 1), "{line}");
    }
    assert_eq!(fs::read(folder.path().join("junk")).unwrap(), b"junk");
}

#[test]
fn help_and_completions_describe_the_program() {
    let help = hyphenc(Path::new("."), "--help", 0).0;
    assert!(help.contains("Examples:") && help.contains("BatchNormalization"), "{help}");
    assert!(hyphenc(Path::new("."), "completions bash", 0).0.contains("--calibrate"));
}
