//! The inner kernels on one limb at N = 2^16, for each path that the processor has.

use std::time::Duration;

use criterion::Criterion;
use hyphen_kernels::{Cpu, Error, ParamSpec, Params};

fn main() -> Result<(), Error> {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(300))
        .sample_size(30)
        .nresamples(2000)
        .configure_from_args();
    let spec = ParamSpec { log_n: 16, top_level: 0, special: 1, bootstrap: None, insecure: false };
    let params = Params::new(spec)?;
    for path in Cpu::paths() {
        let mut group = criterion.benchmark_group(path);
        Cpu::with_path(&params, path)?.probe(|name, kernel| {
            group.bench_function(name, |bencher| bencher.iter(&mut *kernel));
        });
    }
    let slots: Vec<f64> = (0..params.slots()).map(|slot| (slot as f64).sin()).collect();
    criterion.bench_function("encode", |bencher| bencher.iter(|| params.encode(&slots, 36.0)));
    criterion.final_summary();
    Ok(())
}
