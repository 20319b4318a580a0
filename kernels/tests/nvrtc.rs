//! Compiles the kernels with the real NVRTC, and reads the assembler's report on them.
//! `.ci/cuda` runs this with NVIDIA's packages from PyPI.

use std::process::Command;

use hyphen_kernels::cuda::compile;
use rayon::prelude::*;

/// The number just before `unit` in each place that the report has it.
fn figures(report: &str, unit: &str) -> Vec<u32> {
    let number = |(at, _)| report[..at].split_whitespace().next_back().unwrap().parse().unwrap();
    report.match_indices(unit).map(number).collect()
}

fn check(log_n: u8, capability: u32) {
    let compiled = compile(log_n, capability).unwrap_or_else(|error| panic!("{error}"));
    // The one warning that is allowed says that sm_70 is on its way out.
    assert!(compiled.log.lines().all(|line| line.contains("are deprecated")), "{}", compiled.log);
    assert!(compiled.cubin.unwrap().starts_with(b"\x7fELF"));
    let ptx = compiled.ptx.into_string().unwrap();
    let kernels = ptx.matches(".entry").count();
    assert!(kernels > 0);

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("kernels.ptx"), ptx).unwrap();
    let mut ptxas = Command::new("ptxas");
    ptxas.current_dir(&folder).args(["-v", &format!("-arch=sm_{capability}"), "kernels.ptx"]);
    let output = ptxas.output().expect("ptxas must be in PATH");
    let report = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{report}");
    for unit in ["bytes stack frame", "bytes spill stores", "bytes spill loads"] {
        assert_eq!(figures(&report, unit), vec![0; kernels], "N = 2^{log_n}, {unit}:\n{report}");
    }
    let registers = figures(&report, " registers").into_iter().max().unwrap();
    let shared = figures(&report, "bytes smem").into_iter().max().unwrap();
    // Two blocks share a multiprocessor, except in the largest ring, whose columns are 32 words.
    assert!((registers <= 128 || log_n == 17) && shared <= 48 << 10, "{report}");
    println!(
        "N = 2^{log_n}, sm_{capability}: {kernels} kernels, no spills, \
         at most {registers} registers and {shared} bytes of shared memory"
    );
}

#[test]
fn every_kernel_compiles_with_no_warning_and_no_spill() {
    let targets: Vec<_> =
        [10, 16, 17].into_iter().flat_map(|n| [(n, 70), (n, 80), (n, 90)]).collect();
    targets.into_par_iter().for_each(|(log_n, capability)| check(log_n, capability));
}
