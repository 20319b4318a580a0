//! CKKS against arithmetic on plain slots, and its keys against their definition.

mod noise;
mod operations;
mod stored;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Cpu, KeyNeeds, ParamSpec, Params, SecretKey};

fn spec(log_n: u8, top_level: u8, special: u8) -> ParamSpec {
    ParamSpec { log_n, top_level, special, bootstrap: None, insecure: true }
}

fn client(spec: ParamSpec) -> (Cpu, SecretKey) {
    let cpu = Cpu::new(&Params::new(spec).unwrap()).unwrap();
    let secret = SecretKey::generate(&cpu).unwrap();
    (cpu, secret)
}

fn needs(steps: &[u32], level: u8) -> KeyNeeds {
    let rotations = steps.iter().map(|&step| (step, level)).collect();
    KeyNeeds { rotations, relinearization: Some(level), ..KeyNeeds::default() }
}

fn random_slots(seed: u64, count: usize) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| rng.random_range(-1.0..1.0)).collect()
}

/// Checks the worst slot.
#[track_caller]
fn assert_bits(found: &[f64], expected: impl Fn(usize) -> f64, bits: f64) {
    for (slot, found) in found.iter().enumerate() {
        let error = (found - expected(slot)).abs();
        assert!(error < (-bits).exp2(), "slot {slot} has only {:.1} bits", -error.log2());
    }
}
