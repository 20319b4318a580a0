//! Each operation against the same on plain slots.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::{assert_bits, client, needs, random_slots, spec};
use crate::device::Integers;
use crate::{Ciphertext, Cpu, Error, EvalKeys, Evaluator, ParamSpec, Params, SecretKey};

struct Both {
    secret: SecretKey,
    server: Evaluator<Cpu>,
    top: u8,
}

impl Both {
    fn new(spec: ParamSpec, steps: &[u32]) -> Self {
        let (cpu, secret) = client(spec);
        let keys = EvalKeys::generate(&cpu, &secret, &needs(steps, spec.top_level), |_| {});
        Self { secret, server: Evaluator::new(cpu, keys.unwrap()), top: spec.top_level }
    }

    fn input(&self, seed: u64, log_scale: f64) -> (Vec<f64>, Ciphertext<Cpu>) {
        let slots = random_slots(seed, self.server.params().slots());
        let x = self.server.upload(&self.secret.encrypt(&slots, self.top, log_scale).unwrap());
        (slots, x)
    }

    fn open(&self, x: &Ciphertext<Cpu>, log_scale: f64) -> Vec<f64> {
        self.secret.decrypt(&self.server.download(x, x.level()).unwrap(), log_scale)
    }
}

#[test]
fn encoding_is_the_inverse_of_evaluation_at_the_roots() {
    let params = Params::new(spec(11, 0, 1)).unwrap();
    for period in [1, 4, 128, 256, 512, 1024] {
        let (real, imaginary) = (random_slots(1, period), random_slots(2, period));
        let complex: Vec<_> =
            real.iter().zip(imaginary).map(|(&re, im)| Complex64::new(re, im)).collect();
        let plains = [
            params.encode(&real.repeat(1024 / period), 45.0),
            params.encode_complex(&complex, 45f64.exp2()),
        ];
        for plain in plains.map(Result::unwrap) {
            assert_eq!(plain.degree, 2 * period.max(128));
            let (coefficients, mut power) = (plain.to_full(), 1);
            for slot in 0..period {
                let root = |t: usize| {
                    Complex64::cis(
                        PI * (t * power % (2 * plain.degree)) as f64 / plain.degree as f64,
                    )
                };
                let value: Complex64 =
                    coefficients.iter().enumerate().map(|(t, &c)| root(t) * c as f64).sum();
                let expected = if plain.real { real[slot].into() } else { complex[slot] };
                assert!((value / 45f64.exp2() - expected).norm() < 1e-11);
                power = power * 5 % (2 * plain.degree);
            }
        }
    }
}

#[test]
fn encoding_picks_the_narrowest_type_and_refuses_what_does_not_fit() {
    let params = Params::new(spec(10, 0, 1)).unwrap();
    assert!(matches!(params.encode(&[1.0], 30.0).unwrap().values, Integers::Narrow(_)));
    assert!(matches!(params.encode(&[1.0], 31.0).unwrap().values, Integers::Wide(_)));
    let bad: [(&[f64], f64); 6] = [
        (&[1.0], 62.0),
        (&[0.0, f64::NAN], 30.0),
        (&[f64::INFINITY], 30.0),
        (&[], 30.0),
        (&[1.0; 3], 30.0),
        (&[1.0; 1024], 30.0),
    ];
    for (slots, log_scale) in bad {
        assert!(matches!(params.encode(slots, log_scale), Err(Error::Encode(_))));
    }
}

#[test]
fn rotations_move_slots_left_at_every_level() {
    for special in [1, 2, 5] {
        let (both, n) = (Both::new(spec(11, 4, special), &[1, 37, 1023]), 1024);
        let ((a, x), (b, y)) = (both.input(1, 36.0), both.input(2, 36.0));
        for level in 0..=4 {
            let steps = [37, 0, 1, 1023];
            for (rotated, step) in both.server.rotate(&x, level, &steps).iter().zip(steps) {
                assert_eq!(rotated.level(), level);
                assert_bits(&both.open(rotated, 36.0), |i| a[(i + step as usize) % n], 20.0);
            }
            let sum = both.server.rotate_sum(&[(&x, 1), (&y, 0), (&y, 37), (&x, 37)], level, false);
            let expected = |i| a[(i + 1) % n] + b[i] + b[(i + 37) % n] + a[(i + 37) % n];
            assert_bits(&both.open(&sum, 36.0), expected, 20.0);
        }
        assert_eq!(both.server.counts().rotations, 5 * 6);
    }
}

#[test]
fn a_sparse_matrix_of_products_and_giant_steps_share_one_rescale() {
    let (both, n) = (Both::new(spec(12, 3, 2), &[64]), 2048);
    let inputs: Vec<_> = (0..3).map(|seed| both.input(seed, 36.0)).collect();
    let weights: Vec<_> = (0..24).map(|seed| random_slots(seed + 9, n >> (seed % 12))).collect();
    let mut plains: Vec<_> = weights.iter().map(|w| both.server.encode(w, 50.0).unwrap()).collect();
    plains[1] = both.server.expand(&plains[1], 3);
    let picks = [0..24, 5..7];
    let sums = picks.clone().map(|sum| sum.map(|k| (&inputs[k % 3].1, &plains[k])).collect());
    let expected = |sum: usize, i: usize| -> f64 {
        picks[sum].clone().map(|k| inputs[k % 3].0[i % n] * weights[k][i % weights[k].len()]).sum()
    };
    for (sum, x) in both.server.products(&sums, 2, true).iter().enumerate() {
        assert_eq!(x.level(), 1);
        assert_bits(&both.open(x, 36.0), |i| expected(sum, i), 18.0);
    }
    let wide = both.server.products(&sums, 3, false);
    let total = both.server.rotate_sum(&[(&wide[0], 0), (&wide[1], 64)], 3, true);
    let total = both.server.add_plain(&total, &both.server.encode(&[1.0, 2.0], 36.0).unwrap(), 1);
    let expected = |i| expected(0, i) + expected(1, i + 64) + (1 + i % 2) as f64;
    assert_bits(&both.open(&total, 36.0), expected, 18.0);
}

#[test]
fn products_and_combinations_track_their_multipliers() {
    let both = Both::new(spec(11, 4, 2), &[]);
    let ((a, x), (b, y)) = (both.input(1, 36.0), both.input(2, 36.0));
    for level in 1..=4 {
        let product = both.server.multiply(&x, &y, level, -3 << 14, true);
        assert_bits(&both.open(&product, 36.0), |i| -3.0 * a[i] * b[i], 20.0);
        assert_bits(
            &both.open(&both.server.multiply(&x, &x, level, 1, false), 72.0),
            |i| a[i] * a[i],
            24.0,
        );
        let mix = both.server.combine(&[(&x, 1 << 49), (&y, -1 << 51)], 1 << 85, level, true);
        assert_bits(&both.open(&mix, 36.0), |i| a[i] / 2.0 - 2.0 * b[i] + 0.5, 20.0);
    }
}

#[test]
fn a_combination_may_be_longer_than_an_unreduced_sum() {
    let both = Both::new(spec(10, 1, 1), &[]);
    let (a, x) = both.input(1, 36.0);
    let sum = both.server.combine(&vec![(&x, -3); 5000], 0, 1, false);
    assert_bits(&both.open(&sum, 36.0), |i| -15000.0 * a[i], 13.0);
}

#[test]
fn a_full_size_rotation_has_no_biased_slot() {
    let both = Both::new(ParamSpec { insecure: false, ..spec(16, 6, 3) }, &[5]);
    let (a, x) = both.input(1, 36.0);
    let rotated = both.server.rotate(&x, 6, &[5]).remove(0);
    assert_bits(&both.open(&rotated, 36.0), |i| a[(i + 5) % a.len()], 15.5);
}

#[test]
fn plaintexts_rotate_without_a_key() {
    let both = Both::new(spec(11, 1, 1), &[]);
    let ((a, x), (b, y)) = (both.input(1, 36.0), both.input(2, 36.0));
    let (w, n) = (random_slots(3, a.len()), a.len());
    let compact = both.server.encode(&w, 50.0).unwrap();
    for plain in [&compact, &both.server.expand(&compact, 1)] {
        let sums = [vec![(&x, plain, 0), (&y, plain, 7), (&x, plain, 1000)], vec![(&y, plain, 7)]];
        let found = both.server.rotated_products(&sums, 1, true);
        let second = |at: usize| b[at] * w[(at + 7) % n];
        let first = |at: usize| a[at] * (w[at] + w[(at + 1000) % n]) + second(at);
        assert_bits(&both.open(&found[0], 36.0), first, 20.0);
        assert_bits(&both.open(&found[1], 36.0), second, 20.0);
    }
}
