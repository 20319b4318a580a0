//! `--gpu`, on the stand-in for NVIDIA's driver.

#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

#[path = "../../../kernels/tests/stand_in/mod.rs"]
mod stand_in;

use std::path::Path;

use stand_in::Log;

use crate::tiny::{self, OTHER, SAMPLE, assert_right};
use crate::workshop::{Finished, Workshop, floats};

const EVAL: &str = "eval plan.bin query --keys keys/eval.keys";

/// Runs with the libraries in `folder`, which log to the file `log`.
fn run(shop: &Workshop, folder: &Path, settings: &str, line: &str) -> Finished {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_hyphen-run"));
    command.env("LD_LIBRARY_PATH", folder).env("STAND_IN", format!("log=log;{settings}"));
    let output = command.current_dir(shop.path(".")).args(line.split(' ')).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|x| String::from_utf8(x).unwrap());
    Finished { status: output.status.code().unwrap(), stdout, stderr }
}

fn with_query() -> Workshop {
    let shop = Workshop::new(&tiny::bootstrapped());
    shop.write_array("x.npy", &[SAMPLE, OTHER]);
    shop.succeeds("keygen client.bin -o keys --allow-insecure");
    shop.succeeds("encrypt client.bin x.npy --key keys/secret.key -o query --allow-insecure");
    shop
}

/// Whether the loader would find a real library, which a test cannot take away.
fn is_installed(library: &str) -> bool {
    let cache = std::fs::read("/etc/ld.so.cache").unwrap_or_default();
    String::from_utf8_lossy(&cache).contains(library)
}

#[test]
fn a_plan_runs_on_the_gpu() {
    let shop = Workshop::new(&tiny::bootstrapped());
    shop.write_array("x.npy", &[SAMPLE]);
    let finished = run(&shop, stand_in::folder(), "", "plan.bin x.npy --gpu --json");
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    assert_eq!(finished.json()["backend"], "cuda");
    assert_right(&floats(&finished.json()["results"][0]["output"]), &SAMPLE, 1e-3);
    assert_eq!(shop.run("plan.bin --gpu --simulate").status, 2);
}

#[test]
fn the_answer_is_the_cpus_and_nothing_else_comes_back() {
    let shop = with_query();
    shop.succeeds(&format!("{EVAL} -o cpu"));
    let line = format!("{EVAL} -o gpu --gpu");
    let finished = run(&shop, stand_in::folder(), "order=shuffled", &line);
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    assert!(shop.read("gpu") == shop.read("cpu"));

    // From the last key on: one wait for the keys and one for the weights, then for each input the
    // two halves of the scores and of the guard, with no launch between them.
    let log = Log::read(&shop.path("log")).0;
    let log = Log(log.rsplit_once("launch expand_key").unwrap().1.into());
    let halves = 2 * 2 * 2;
    assert_eq!(log.bytes("download"), halves * (8 << tiny::bootstrapped().interface.params.log_n));
    let stretches = log.0.split("wait\n").filter(|stretch| stretch.contains("launch"));
    assert_eq!(
        stretches.map(|work| work.contains("download")).collect::<Vec<_>>(),
        [false, true, true]
    );
}

#[test]
fn a_missing_piece_stops_every_command_before_any_key() {
    let (shop, empty, driver_only) = (with_query(), tempfile::tempdir(), tempfile::tempdir());
    let (empty, driver_only) = (empty.unwrap(), driver_only.unwrap());
    std::fs::copy(stand_in::folder().join("libcuda.so"), driver_only.path().join("libcuda.so"))
        .unwrap();
    let mut cases = vec![
        (stand_in::folder(), "devices=0", "found no GPU"),
        (stand_in::folder(), "memory=100000", "too little memory"),
    ];
    cases.extend((!is_installed("libcuda.so")).then_some((empty.path(), "", "no NVIDIA driver")));
    cases.extend((!is_installed("libnvrtc.so")).then_some((driver_only.path(), "", "NVRTC")));
    for (folder, settings, cause) in cases {
        for line in ["plan.bin --gpu", &format!("{EVAL} -o answer --gpu"), "bench --gpu"] {
            let Finished { status, stdout, stderr } = run(&shop, folder, settings, line);
            assert!(status == 1 && stderr.contains(cause), "{line}: {stderr}");
            assert!(stderr.contains("\nhelp: ") && !shop.path("answer").exists(), "{stderr}");
            assert_eq!(stdout, "", "{line}");
            assert!(!std::fs::read_to_string(shop.path("log")).unwrap().contains("upload"));
        }
    }
}
