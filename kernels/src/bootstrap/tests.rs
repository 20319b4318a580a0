//! Whole bootstraps, judged by their worst slot.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::BOOTSTRAP_INPUT_LEVEL;
use crate::{
    BootstrapSpec, Ciphertext, Cpu, Error, EvalKeys, Evaluator, KeyNeeds, ParamSpec, Params,
    SecretKey, WORKING_SCALE,
};

/// What the docs promise for values within 1.
const BITS: f64 = 16.0;

fn spec(log_n: u8, output_level: u8, special: u8) -> ParamSpec {
    let bootstrap = Some(BootstrapSpec { output_level, special });
    ParamSpec { log_n, top_level: output_level.max(2), special: 2, bootstrap, insecure: log_n < 16 }
}

fn needs(log_period: u8, output_level: u8) -> KeyNeeds {
    KeyNeeds { bootstraps: [(log_period, output_level)].into(), ..KeyNeeds::default() }
}

struct Parties {
    secret: SecretKey,
    evaluator: Evaluator<Cpu>,
}

impl Parties {
    fn new(spec: ParamSpec) -> Self {
        let cpu = Cpu::new(&Params::new(spec).unwrap()).unwrap();
        let secret = SecretKey::generate(&cpu).unwrap();
        let mut needs = needs(spec.log_n - 1, spec.bootstrap.unwrap().output_level);
        needs.relinearization = Some(spec.top_level);
        let keys = EvalKeys::generate(&cpu, &secret, &needs, |_| ()).unwrap();
        Self { secret, evaluator: Evaluator::new(cpu, keys) }
    }

    fn random(&self, log_period: u8, bound: f64) -> Vec<f64> {
        let mut rng = ChaCha8Rng::seed_from_u64(log_period.into());
        let period: Vec<_> =
            (0..1 << log_period).map(|_| rng.random_range(-bound..bound)).collect();
        period.repeat(self.evaluator.params().slots() >> log_period)
    }

    fn encrypt(&self, values: &[f64]) -> Ciphertext<Cpu> {
        let fresh = self.secret.encrypt(values, BOOTSTRAP_INPUT_LEVEL, WORKING_SCALE.into());
        self.evaluator.upload(&fresh.unwrap())
    }

    fn errors(&self, x: &Ciphertext<Cpu>, log_scale: u8, expected: &[f64]) -> Vec<f64> {
        let x = self.evaluator.download(x, x.level()).unwrap();
        let actual = self.secret.decrypt(&x, log_scale.into());
        assert!(actual.len() == expected.len() && actual.iter().all(|value| value.is_finite()));
        actual.iter().zip(expected).map(|(a, b)| (a - b).abs()).collect()
    }

    fn worst_bits(&self, x: &Ciphertext<Cpu>, log_scale: u8, expected: &[f64]) -> f64 {
        -self.errors(x, log_scale, expected).into_iter().fold(0.0, f64::max).log2()
    }

    fn assert_refreshes(&self, values: &[f64], log_period: u8, level: u8) {
        let result = self.evaluator.bootstrap(&self.encrypt(values), log_period, level);
        assert_eq!(result.level(), level);
        let bits = self.worst_bits(&result, WORKING_SCALE, values);
        println!("period 2^{log_period}, level {level}: {bits:.2} bits");
        assert!(bits >= BITS);
    }
}

#[test]
fn the_worst_slot_keeps_its_bits_at_128_bit_parameters() {
    let parties = Parties::new(spec(16, 10, 11));
    assert_eq!(parties.evaluator.params().security_bits(), 128);
    parties.assert_refreshes(&parties.random(15, 1.0), 15, 10);
    let extremes: Vec<_> = parties.random(14, 1.0).into_iter().map(f64::signum).collect();
    parties.assert_refreshes(&extremes, 14, 8);
    parties.assert_refreshes(&vec![1.0; 1 << 15], 0, 0);
}

#[test]
fn small_rings_serve_every_period_and_level() {
    for (log_n, special) in [(10, 1), (11, 3), (12, 4), (13, 15), (14, 8)] {
        let parties = Parties::new(spec(log_n, 3, special));
        for (log_period, level) in [(0, 0), (3, 1), (log_n - 2, 2), (log_n - 1, 3)] {
            parties.assert_refreshes(&parties.random(log_period, 1.0), log_period, level);
        }
        assert_eq!(parties.evaluator.counts().bootstraps, 4);
        assert_eq!(parties.evaluator.counts().rotations, 0);
    }
}

#[test]
fn large_values_lose_only_the_cubic_term() {
    let parties = Parties::new(spec(12, 1, 5));
    let values = parties.random(11, 8.0);
    let result = parties.evaluator.bootstrap(&parties.encrypt(&values), 11, 1);
    for (error, x) in parties.errors(&result, WORKING_SCALE, &values).into_iter().zip(values) {
        assert!(error < 1.05 * 2f64.powi(-18) * x.abs().powi(3) + 2f64.powf(-BITS), "{x}");
    }
}

#[test]
fn a_pair_comes_back_apart_and_real() {
    let parties = Parties::new(spec(12, 2, 5));
    let values = [parties.random(11, 1.0), parties.random(9, 1.0)];
    let [x, y] = values.each_ref().map(|values| parties.encrypt(values));
    for (result, values) in parties.evaluator.bootstrap_pair([&x, &y], 11, 2).iter().zip(&values) {
        assert!(parties.worst_bits(result, WORKING_SCALE, values) >= BITS);
        // Decryption drops an imaginary part, but a square would show it.
        let square = parties.evaluator.multiply(result, result, 2, 1 << 14, true);
        let squares: Vec<_> = values.iter().map(|value| value * value).collect();
        assert!(parties.worst_bits(&square, WORKING_SCALE, &squares) >= BITS - 1.0);
    }
}

#[test]
fn the_keys_fit_a_gibibyte() {
    let params = Params::new(spec(16, 10, 11)).unwrap();
    let stored = params.key_bytes(&needs(15, 10)).unwrap().stored;
    assert!(stored < 1 << 30, "{stored}");
}

#[test]
fn impossible_bootstraps_are_refused() {
    let with = Params::new(spec(12, 3, 5)).unwrap();
    let without = Params::new(ParamSpec { bootstrap: None, ..with.spec() }).unwrap();
    for (params, needs) in [(&with, needs(12, 3)), (&with, needs(11, 4)), (&without, needs(4, 1))] {
        assert!(matches!(params.key_bytes(&needs), Err(Error::Params(_))));
    }
    assert!(matches!(Params::new(spec(16, 12, 12)), Err(Error::Insecure { .. })));
}
