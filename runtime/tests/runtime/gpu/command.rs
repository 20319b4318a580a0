//! `--gpu` on the command line.

use std::path::Path;

use hyphen_plans::Plan;

use super::mock_driver::{self, Log};
use crate::fixture::{Finished, Fixture, floats};
use crate::tiny::{self, OTHER, SAMPLE, assert_right};
use crate::{limits, three_rings};

const EVAL: &str = "eval plan.bin query --keys keys/eval.keys";

/// Runs with the libraries in `folder`, which log to the file `log`.
fn run(fixture: &Fixture, folder: &Path, settings: &str, line: &str) -> Finished {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_hyphen-run"));
    command.env("LD_LIBRARY_PATH", folder).env("MOCK_DRIVER", format!("log=log;{settings}"));
    command
        .env("HYPHEN_NVRTC", folder.join("libnvrtc.so.12"))
        .env("XDG_CACHE_HOME", fixture.path("."));
    let output = command.current_dir(fixture.path(".")).args(line.split(' ')).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|x| String::from_utf8(x).unwrap());
    Finished { status: output.status.code().unwrap(), stdout, stderr }
}

fn with_query() -> Fixture {
    with_query_for(&tiny::bootstrapped(), &[SAMPLE, OTHER])
}

fn with_query_for<const N: usize>(plan: &Plan, samples: &[[f32; N]]) -> Fixture {
    let fixture = Fixture::new(plan);
    fixture.write_array("x.npy", samples);
    fixture.succeeds("keygen client.bin -o keys --allow-insecure");
    fixture.succeeds("encrypt client.bin x.npy --key keys/secret.key -o query --allow-insecure");
    fixture
}

/// Whether the loader would find a real library, which a test cannot take away.
fn is_installed(library: &str) -> bool {
    let cache = std::fs::read("/etc/ld.so.cache").unwrap_or_default();
    String::from_utf8_lossy(&cache).contains(library)
}

#[test]
fn a_plan_runs_on_the_gpu() {
    let fixture = Fixture::new(&tiny::bootstrapped());
    fixture.write_array("x.npy", &[SAMPLE]);
    let finished = run(&fixture, mock_driver::folder(), "", "plan.bin x.npy --gpu --json");
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    assert_eq!(finished.json()["backend"], "cuda");
    assert_right(&floats(&finished.json()["results"][0]["output"]), &SAMPLE, 1e-3);
    assert_eq!(fixture.run("plan.bin --gpu --simulate").status, 2);
}

#[test]
fn the_answer_is_the_cpus_and_nothing_else_comes_back() {
    let fixture = with_query();
    fixture.succeeds(&format!("{EVAL} -o cpu"));
    let line = format!("{EVAL} -o gpu --gpu");
    let finished = run(&fixture, mock_driver::folder(), "order=shuffled", &line);
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    assert!(fixture.read("gpu") == fixture.read("cpu"));

    // From the last key on: one wait for the keys and one for the weights, then for each input the
    // two halves of the scores and of the guard, with no launch between them.
    let log = Log::read(&fixture.path("log")).0;
    let log = Log(log.rsplit_once("launch expand_key").unwrap().1.into());
    let halves = 2 * 2 * 2;
    assert_eq!(
        log.bytes("download"),
        halves * (8 << tiny::bootstrapped().interface.rings[0].params.log_n)
    );
    let stretches = log.0.split("wait\n").filter(|stretch| stretch.contains("launch"));
    assert_eq!(stretches.map(|work| work.contains("download")).collect::<Vec<_>>(), [false, true]);
}

#[test]
fn three_rings_give_the_cpus_answer_and_never_leave_the_card() {
    let plan = three_rings::plan();
    let fixture = with_query_for::<16>(&plan, &[three_rings::sample().try_into().unwrap()]);
    fixture.succeeds(&format!("{EVAL} -o cpu"));
    // With room for half of the keys, the rest and all the weights are streamed.
    let small = format!("memory={}", plan.interface.key_bytes().unwrap().expanded / 2);
    for settings in [&small, "order=shuffled"] {
        let finished =
            run(&fixture, mock_driver::folder(), settings, &format!("{EVAL} -o gpu --gpu"));
        assert_eq!(finished.status, 0, "{}", finished.stderr);
        assert!(fixture.read("gpu") == fixture.read("cpu"), "{settings}");
    }
    let log = Log::read(&fixture.path("log")).0;
    let log = Log(log.rsplit_once("launch expand_key").unwrap().1.into());
    assert_eq!(log.events("launch import_words").len(), 2);
    assert_eq!(log.bytes("download"), 2 * 8 * ((1 << 10) + (1 << 11)));
}

#[test]
fn the_largest_instructions_give_the_cpus_answer() {
    let fixture = with_query_for(&limits::plan(), &[SAMPLE]);
    fixture.succeeds(&format!("{EVAL} -o cpu"));
    let finished = run(&fixture, mock_driver::folder(), "", &format!("{EVAL} -o gpu --gpu"));
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    assert!(fixture.read("gpu") == fixture.read("cpu"));
}

#[test]
fn a_missing_piece_stops_every_command_before_any_key() {
    let (fixture, empty, driver_only) = (with_query(), tempfile::tempdir(), tempfile::tempdir());
    let (empty, driver_only) = (empty.unwrap(), driver_only.unwrap());
    std::fs::copy(
        mock_driver::folder().join("libcuda.so.1"),
        driver_only.path().join("libcuda.so.1"),
    )
    .unwrap();
    let mut cases = vec![
        (mock_driver::folder(), "devices=0", "found no GPU"),
        (mock_driver::folder(), "memory=100000", "too little memory"),
        (driver_only.path(), "", "NVRTC"),
    ];
    cases.extend((!is_installed("libcuda.so")).then_some((empty.path(), "", "no NVIDIA driver")));
    for (folder, settings, cause) in cases {
        for line in ["plan.bin --gpu", &format!("{EVAL} -o answer --gpu"), "bench --gpu"] {
            let Finished { status, stdout, stderr } = run(&fixture, folder, settings, line);
            assert!(status == 1 && stderr.contains(cause), "{line}: {stderr}");
            assert!(stderr.contains("\nhelp: ") && !fixture.path("answer").exists(), "{stderr}");
            assert_eq!(stdout, "", "{line}");
            assert!(!std::fs::read_to_string(fixture.path("log")).unwrap().contains("upload"));
        }
    }
}
