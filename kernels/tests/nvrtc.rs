//! Compiles the kernels with the real NVRTC, and reads the assembler's report on them.
//! `.ci/cuda` runs this once for each of NVIDIA's packages from PyPI, through `HYPHEN_NVRTC`.

use hyphen_kernels::cuda::{Nvrtc, compile};
use rayon::prelude::*;

const CAPABILITIES: [u32; 7] = [70, 75, 80, 89, 90, 100, 120];

/// The number just before `unit` in each place that the report has it.
fn figures(report: &str, unit: &str) -> Vec<u32> {
    let number = |(at, _)| report[..at].split_whitespace().next_back().unwrap().parse().unwrap();
    report.match_indices(unit).map(number).collect()
}

fn check(nvrtc: &Nvrtc, log_n: u8, capability: u32) {
    let compiled = compile(nvrtc, log_n, capability).unwrap_or_else(|error| panic!("{error}"));
    let (report, case) =
        (compiled.log, format!("NVRTC {:?}, N = 2^{log_n}, sm_{capability}", nvrtc.version));
    // The one warning that is allowed says that sm_70 is on its way out.
    let mut warnings = report.lines().filter(|line| line.contains("warning"));
    assert!(warnings.all(|line| line.contains("are deprecated")), "{case}:\n{report}");
    assert!(compiled.image.starts_with(b"\x7fELF"), "{case} has no machine code");
    let kernels = report.matches("Compiling entry function").count();
    assert!(kernels > 0, "{case}:\n{report}");
    for unit in ["bytes stack frame", "bytes spill stores", "bytes spill loads"] {
        assert_eq!(figures(&report, unit), vec![0; kernels], "{case}, {unit}:\n{report}");
    }
    let registers = figures(&report, " registers").into_iter().max().unwrap();
    let shared = figures(&report, "bytes smem").into_iter().max().unwrap();
    // Two blocks share a multiprocessor, even a T4's, except where a column has 32 words.
    assert!((registers <= 128 || log_n == 17) && shared <= 32 << 10, "{case}:\n{report}");
    println!("{case}: {kernels} kernels, no spills, {registers} registers, {shared} bytes shared");
}

fn check_all(rings: &[u8]) {
    let nvrtc = Nvrtc::find(None, 80).unwrap_or_else(|error| panic!("{error}"));
    let capabilities = CAPABILITIES.into_iter();
    let capabilities = capabilities.filter(|&capability| capability > 70 || nvrtc.version.0 == 12);
    let cases = capabilities.flat_map(|sm| rings.iter().map(move |&log_n| (log_n, sm)));
    Vec::from_iter(cases).into_par_iter().for_each(|(log_n, sm)| check(nvrtc, log_n, sm));
}

/// The ring of the bootstrap needs the most registers of those that two blocks share.
#[test]
fn every_kernel_compiles_for_every_card_with_no_warning_and_no_spill() {
    check_all(&[16]);
}

#[test]
#[ignore = "takes minutes; `.ci/cuda --full` runs it"]
fn so_it_does_in_every_other_ring() {
    check_all(&[10, 11, 12, 13, 14, 15, 17]);
}
