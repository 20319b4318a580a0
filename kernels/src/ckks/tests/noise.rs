//! What security rests on: the errors, the uniform halves, the secrets and the moduli.

use std::collections::HashSet;

use num_bigint::BigUint;

use super::{client, needs, spec};
use crate::ckks::keygen::KeyGenerator;
use crate::ckks::sampling::Small;
use crate::device::{Basis, Coefficients, Device, Integers, StoredKey};
use crate::math::packing;
use crate::params::{KeyKind, Secret};
use crate::{BootstrapSpec, Cpu, Error, KeyNeeds, ParamSpec, Params, SecretKey, bootstrap};

/// Errors and uniform limbs seen so far, by their first words.
#[derive(Default)]
struct Audit {
    errors: HashSet<Vec<i64>>,
    uniforms: HashSet<Vec<u64>>,
}

impl Audit {
    /// Recovers `e` from each limb of `b = e - a * secret + factor * message`, and checks it.
    fn check(
        &mut self,
        cpu: &Cpu,
        basis: Basis,
        secret: &[i64],
        message: &[i64],
        limb: impl Fn(usize) -> (Vec<u64>, Vec<u64>, u64),
    ) {
        let recover = |row| {
            let (prime, (b, a, factor)) = (cpu.params().prime(basis, row), limb(row));
            let [secret, message] = [secret, message].map(|x| ntt(cpu, x, basis, row));
            let value = |i: usize| {
                b[i] + prime.mul(a[i], secret[i]) + prime.neg(prime.mul(factor, message[i]))
            };
            let values: Vec<u64> = (0..a.len()).map(|i| value(i) % prime.value()).collect();
            let mean = a.iter().map(|&word| word as f64 / prime.value() as f64).sum::<f64>()
                / a.len() as f64;
            assert!((mean - 0.5).abs() < 2.0 / (a.len() as f64).sqrt());
            assert!(self.uniforms.insert(a[..4].to_vec()), "a uniform half repeats");
            centred(cpu, &values, basis, row)
        };
        let errors: Vec<Vec<i64>> = (0..basis.len()).map(recover).collect();
        assert!(errors.iter().all(|error| *error == errors[0]));
        assert_gaussian(&errors[0]);
        assert!(self.errors.insert(errors[0][..64].to_vec()), "an error repeats");
    }
}

/// `b` and `a` of one digit, at `row` of the key's own basis.
fn halves(cpu: &Cpu, key: &StoredKey, digit: usize, row: usize) -> (Vec<u64>, Vec<u64>) {
    let n = cpu.params().degree();
    let (mut b, mut a) = (vec![0; n], vec![0; n]);
    packing::unpack(key.packed(digit, row, n), &mut b);
    cpu.uniform(&key.seed, digit, cpu.prime_index(key.shape.basis(), row), &mut a);
    (b, a)
}

fn ntt(cpu: &Cpu, x: &[i64], basis: Basis, row: usize) -> Vec<u64> {
    let plain = Coefficients { degree: x.len(), real: false, values: Integers::Wide(x.to_vec()) };
    cpu.residues(&plain, basis, row).to_vec()
}

fn centred(cpu: &Cpu, values: &[u64], basis: Basis, row: usize) -> Vec<i64> {
    let q = cpu.params().prime(basis, row).value() as i64;
    cpu.inverse(basis, row, values).iter().map(|&x| (x as i64 + q / 2) % q - q / 2).collect()
}

/// The mean, the deviation and the fourth moment, each to within about seven standard errors.
fn assert_gaussian(error: &[i64]) {
    let (count, slack) = (error.len() as f64, 7.0 / (error.len() as f64).sqrt());
    let moment = |power| error.iter().map(|&e| (e as f64 / 3.2).powi(power)).sum::<f64>() / count;
    assert!(moment(1).abs() < slack);
    assert!((moment(2).sqrt() - 1.0).abs() < slack * 0.71, "sigma is {}", 3.2 * moment(2).sqrt());
    assert!((moment(4) - 3.0).abs() < slack * 12.0);
}

/// By its definition: a shifted mask for each term of the sparse secret.
fn mod_raise_message(cpu: &Cpu, sparse: &[i64], phase: u8) -> Vec<i64> {
    let (masks, n) = (bootstrap::mod_raise_masks(cpu), sparse.len());
    let mut message = vec![0; n];
    for (power, &sign) in (usize::from(phase)..).zip(sparse).filter(|&(_, &sign)| sign != 0) {
        let (mask, shift) = (&masks[power % masks.len()], power - power % masks.len());
        for (target, value) in (shift..).zip(centred(cpu, mask, Basis::at(0), 0)) {
            message[target % n] += sign * if target & n == 0 { value } else { -value };
        }
    }
    message
}

fn with_bootstrap(spec: ParamSpec, special: u8) -> (ParamSpec, KeyNeeds) {
    let bootstrap = Some(BootstrapSpec { output_level: spec.top_level, special });
    let bootstraps = [(spec.log_n - 1, spec.top_level)].into();
    (ParamSpec { bootstrap, ..spec }, KeyNeeds { bootstraps, ..needs(&[1, 77], spec.top_level) })
}

#[test]
fn every_digit_of_every_key_has_a_fresh_error_of_sigma_3_2() {
    let (spec, needs) = with_bootstrap(spec(12, 4, 2), 5);
    let ((cpu, secret), n) = (client(spec), 1 << 12);
    let (params, generator) = (cpu.params(), KeyGenerator::new(&secret).unwrap());
    let (dense, sparse) = (secret.secret.0.to_full(), generator.sparse.0.to_full());
    let mut audit = Audit::default();
    for (id, shape) in params.key_list(&needs).unwrap() {
        let signed =
            |x: &[i64], power: usize| if power & n == 0 { x[power % n] } else { -x[power % n] };
        let (from, to) = match id.kind {
            KeyKind::Galois(g) => (dense.clone(), (0..n).map(|t| signed(&dense, t * g)).collect()),
            KeyKind::ToSparse => (dense.clone(), sparse.clone()),
            KeyKind::Relinearization => {
                let square = |t| (0..n).map(|i| dense[i] * signed(&dense, t + 2 * n - i)).sum();
                ((0..n).map(square).collect(), dense.clone())
            }
            KeyKind::ModRaise(phase) => (mod_raise_message(&cpu, &sparse, phase), dense.clone()),
            KeyKind::FromRing { .. } => unreachable!("there is one ring"),
        };
        assert_eq!(id.kind.secret() == Secret::Sparse, to == sparse);
        let (key, basis) = (generator.key(id.kind, shape).unwrap(), shape.basis());
        for digit in 0..shape.digits(basis.limbs) {
            audit.check(&cpu, basis, &to, &from, |row| {
                let (b, a) = halves(&cpu, &key, digit, row);
                let specials = (basis.limbs..basis.len()).map(|row| params.prime(basis, row));
                let own = row < basis.limbs && row / shape.digit == digit;
                (b, a, u64::from(own) * params.prime(basis, row).product(specials))
            });
        }
    }
    assert!(audit.errors.len() >= 9);
}

/// So a key into a small ring is made of samples of that ring, and is as strong as its others.
#[test]
fn keys_from_another_ring_are_under_the_secret_of_their_own() {
    let rings = Params::of_rings(&[spec(13, 2, 3), spec(11, 2, 2)]).unwrap();
    let cpus: Vec<_> = rings.iter().map(|params| Cpu::new(params).unwrap()).collect();
    let secrets: Vec<_> = cpus.iter().map(|cpu| SecretKey::generate(cpu).unwrap()).collect();
    let mut audit = Audit::default();
    for (own, other) in [(0, 1), (1, 0)] {
        let (cpu, params, n) = (&cpus[own], &rings[own], rings[own].degree());
        let changes_from = [(rings[other].spec().log_n, 2)].into();
        let keys = params.key_list(&KeyNeeds { changes_from, ..KeyNeeds::default() }).unwrap();
        let generator = KeyGenerator::new(&secrets[own]).unwrap().among(&secrets);
        let [to, from] = [own, other].map(|ring| secrets[ring].secret.0.to_full());
        for (part, (id, shape)) in keys.into_iter().enumerate() {
            let (key, basis) = (generator.key(id.kind, shape).unwrap(), shape.basis());
            for digit in 0..shape.digits(basis.limbs) {
                audit.check(cpu, basis, &to, &vec![0; n], |row| {
                    let (mut b, a) = halves(cpu, &key, digit, row);
                    if shape.digit_rows(digit, basis.limbs).contains(&row) {
                        let (prime, words) =
                            (params.prime(basis, row), ntt(&cpus[other], &from, Basis::at(2), row));
                        let factor = prime.product(
                            (basis.limbs..basis.len()).map(|row| params.prime(basis, row)),
                        );
                        for (index, b) in b.iter_mut().enumerate() {
                            *b +=
                                prime.neg(prime.mul(factor, words[index * words.len() / n + part]));
                        }
                    }
                    (b, a, 0)
                });
            }
        }
    }
    // Two digits on the way up, and three in each of four keys on the way down.
    assert_eq!(audit.errors.len(), 2 + 4 * 3);
}

#[test]
fn fresh_ciphertexts_have_fresh_errors_of_sigma_3_2() {
    let ((cpu, secret), n, mut audit) = (client(spec(16, 1, 1)), 1 << 16, Audit::default());
    let mut message = vec![0; n];
    message[0] = 3 << 36;
    for _ in 0..4 {
        let x = secret.encrypt(&[3.0], 1, 36.0).unwrap();
        audit.check(&cpu, Basis::at(1), &secret.secret.0.to_full(), &message, |row| {
            let [b, a] = x.parts.each_ref().map(|part| part[row * n..][..n].to_vec());
            (b, a, 1)
        });
    }
    let many: Vec<i64> = (0..64).flat_map(|_| Small::error(&cpu).unwrap().0.to_full()).collect();
    assert_gaussian(&many);
}

#[test]
fn secrets_have_their_stated_distributions() {
    let n = 1 << 16;
    let (dense, other) = (Small::ternary(n).unwrap(), Small::ternary(n).unwrap());
    assert_ne!(dense.values(), other.values());
    for value in -1..=1 {
        let share = dense.values().iter().filter(|&&x| x == value).count() as f64 / n as f64;
        assert!((share - 1.0 / 3.0).abs() < 0.013);
    }
    // Each place is 1 in a quarter of the draws, and -1 in another.
    let draws: Vec<_> = (0..4096).map(|_| Small::sparse(64).unwrap()).collect();
    assert!(draws.iter().all(|draw| draw.values().iter().map(|x| x * x).sum::<i32>() == 32));
    for (place, value) in (0..64).flat_map(|place| [(place, -1), (place, 1)]) {
        let count = draws.iter().filter(|draw| draw.values()[place] == value).count();
        assert!(count.abs_diff(1024) < 200, "place {place} is {value} in {count} draws");
    }
}

#[test]
fn no_key_of_accepted_parameters_passes_the_limit_for_its_secret() {
    let mut outcomes = [0; 2];
    for (log_n, dense, sparse) in
        [(13, 214, 37), (14, 430, 77), (15, 868, 162), (16, 1746, 342), (17, 3522, 744)]
    {
        for (top_level, special) in
            (0..40).flat_map(|top| [1, 3, 8, 12].map(|special| (top, special)))
        {
            let plain = ParamSpec { insecure: false, ..spec(log_n, top_level, special) };
            for (spec, needs) in [(plain, needs(&[1], top_level)), with_bootstrap(plain, special)] {
                let Ok(unchecked) = Params::new(ParamSpec { insecure: true, ..spec }) else {
                    continue;
                };
                let within = unchecked.key_list(&needs).unwrap().iter().all(|(id, shape)| {
                    let primes =
                        (0..shape.basis().len()).map(|row| unchecked.prime(shape.basis(), row));
                    let bits = primes
                        .map(|prime| BigUint::from(prime.value()))
                        .product::<BigUint>()
                        .bits();
                    assert!(bits <= unchecked.log_pq().into());
                    bits <= if id.kind == KeyKind::ToSparse { sparse } else { dense }
                });
                assert_eq!(within, unchecked.security_bits() == 128, "{spec:?}");
                assert_eq!(!within, matches!(Params::new(spec), Err(Error::Insecure { .. })));
                outcomes[usize::from(within)] += 1;
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 100));
}
