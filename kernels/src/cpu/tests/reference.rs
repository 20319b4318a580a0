//! Every path against schoolbook arithmetic and big integers.

use aes::cipher::{BlockEncrypt, KeyInit};
use num_bigint::BigInt;
use rand::Rng;

use super::Bench;
use crate::Cpu;
use crate::device::{
    Basis, Coefficients, Device, Divisor, Integers, Linear, Quadratic, SwitchTerm,
};
use crate::math::{Modulus, bit_reverse, packing};

const N: usize = 1024;

fn each_path(top_level: u8, special: u8) -> impl Iterator<Item = Bench> {
    Cpu::paths().into_iter().map(move |path| Bench::new(path, 10, top_level, special))
}

/// Word `index` of the NTT form, by Horner's rule.
fn value_at(prime: Modulus, root: u64, coefficients: &[u64], index: usize) -> u64 {
    let n = coefficients.len();
    let point = prime.pow(root, 2 * bit_reverse(index, n.ilog2()) as u64 + 1);
    coefficients.iter().rfold(0, |sum, &c| (prime.mul(sum, point) + c) % prime.value())
}

fn naive_ntt(bench: &Bench, basis: Basis, coefficients: &[BigInt]) -> Vec<u64> {
    let limb = |row| {
        let prime = bench.cpu.prime(basis, row);
        let residue = |x: &BigInt| prime.reduce((x % prime.value()).try_into().unwrap());
        let (residues, root): (Vec<_>, _) =
            (coefficients.iter().map(residue).collect(), prime.root(N));
        (0..N).map(move |index| value_at(prime, root, &residues, index))
    };
    (0..basis.len()).flat_map(limb).collect()
}

fn modulus(bench: &Bench, basis: Basis) -> BigInt {
    (0..basis.len()).map(|row| BigInt::from(bench.cpu.prime(basis, row).value())).product()
}

/// Integers within 0.499 of `modulus` either way, clear of the tie at one half.
fn centred(bench: &mut Bench, modulus: &BigInt) -> Vec<BigInt> {
    let mut draw = || modulus * bench.rng.random_range(-499_000_000..499_000_000) / 1_000_000_007;
    (0..N).map(|_| draw()).collect()
}

#[test]
fn the_ntt_evaluates_at_the_roots_and_inverts_at_every_size() {
    for (path, log_n) in
        Cpu::paths().into_iter().flat_map(|path| (10..=17).map(move |log_n| (path, log_n)))
    {
        let (mut bench, basis, n) = (Bench::new(path, log_n, 0, 1), Basis::at(0), 1 << log_n);
        let (plain, prime) = (bench.coefficients(n, false, true), bench.cpu.prime(basis, 0));
        let residues: Vec<_> = plain.to_full().iter().map(|&x| prime.reduce(x.into())).collect();
        let values = bench.cpu.residues(&plain, basis, 0);
        for index in (0..n).step_by(n / 16 + 1) {
            assert_eq!(values[index], value_at(prime, prime.root(n), &residues, index), "{path}");
        }
        assert!(bench.cpu.inverse(basis, 0, &values)[..] == residues, "{path} at 2^{log_n}");
    }
}

#[test]
fn plaintext_products_equal_the_schoolbook_product() {
    for mut bench in each_path(0, 1) {
        let (basis, prime) = (Basis::at(0), bench.cpu.params().primes()[0]);
        for (degree, real) in [(N, false), (N, true), (N / 2, true), (N / 4, false), (N / 4, true)]
        {
            let (x, plain) = (bench.pair(basis), bench.coefficients(degree, real, degree == N));
            let (cpu, mut expected) = (&bench.cpu, vec![0i128; N]);
            for (i, &a) in cpu.inverse(basis, 0, x[1].limb(basis, 0)).iter().enumerate() {
                for (j, &b) in (0..).step_by(N / degree).zip(&plain.to_full()) {
                    expected[(i + j) % N] +=
                        i128::from(a) * i128::from(if i + j < N { b } else { -b });
                }
            }
            let expected: Vec<_> = expected.into_iter().map(|x| prime.reduce(x)).collect();
            let compact = cpu.load_plain(plain);
            for plain in [&compact, &cpu.expand(&compact, basis)] {
                let product = cpu.products(&[vec![(&x, plain)]], basis).remove(0);
                assert!(cpu.inverse(basis, 0, product[1].limb(basis, 0))[..] == expected);
            }
        }
    }
}

/// The sums are as large as they can be, so they would overflow first.
#[test]
fn long_sums_of_the_largest_products_are_exact() {
    for bench in each_path(0, 1) {
        let (cpu, basis, prime) = (&bench.cpu, Basis::at(0), bench.cpu.params().primes()[0]);
        let half = prime.value() / 2;
        let extremes = [half, half + 1, prime.value() - 1, 0];
        let words: Vec<u64> = extremes.into_iter().cycle().take(N).collect();
        let inputs: Vec<_> = (0..40).map(|_| [0, 1].map(|_| cpu.upload(&words, basis))).collect();
        for constant in [half, half + 1] {
            let mut values = vec![0; N];
            values[0] = constant as i64;
            let plain = Coefficients { degree: N, real: false, values: Integers::Wide(values) };
            let plain = cpu.expand(&cpu.load_plain(plain), basis);
            for count in [3, 8, 9, 40, 1100] {
                let sum = inputs.iter().cycle().take(count).map(|x| (x, &plain)).collect();
                let factor = prime.mul(constant, count as u64);
                let expected: Vec<u64> =
                    words.iter().map(|&word| prime.mul(word, factor)).collect();
                assert!(
                    bench.read(&cpu.products(&[sum], basis)[0][1]) == expected,
                    "{}",
                    cpu.name()
                );
            }
        }
    }
}

#[test]
fn raising_the_modulus_keeps_the_centred_integer() {
    for mut bench in each_path(21, 1) {
        for from in [1, 2, 8, 13, 19] {
            let (low, high) = (Basis::at(from - 1), Basis::at(from + 1));
            let modulus = modulus(&bench, low);
            let integers = centred(&mut bench, &modulus);
            let expected = naive_ntt(&bench, high, &integers);
            let raised = bench.cpu.raise(&bench.cpu.upload(&expected, low), from, high.limbs);
            assert!(bench.read(&raised) == expected, "{} from {from}", bench.cpu.name());
        }
    }
}

#[test]
fn division_rounds_to_the_nearest_integer() {
    for mut bench in each_path(2, 3) {
        for (special, divisor) in
            [(0, Divisor::Rescale), (3, Divisor::Special), (2, Divisor::Rescale)]
        {
            let basis = Basis::extended(2, special);
            let kept = modulus(&bench, basis.after(divisor));
            let dropped = modulus(&bench, basis) / &kept;
            let (quotients, remainders) =
                (centred(&mut bench, &kept), centred(&mut bench, &dropped));
            let integers: Vec<_> =
                quotients.iter().zip(remainders).map(|(q, r)| q * &dropped + r).collect();
            let x = bench.cpu.upload(&naive_ntt(&bench, basis, &integers), basis);
            let quotient = bench.cpu.divide(&[&x], basis, divisor).remove(0);
            assert!(bench.read(&quotient) == naive_ntt(&bench, basis.after(divisor), &quotients));
        }
    }
}

#[test]
fn an_automorphism_substitutes_a_power_of_x() {
    for mut bench in each_path(0, 1) {
        let (basis, prime) = (Basis::at(0), bench.cpu.params().primes()[0]);
        for galois in [1, 5, 625, N + 1, 2 * N - 1] {
            let (x, cpu, mut expected) = (bench.poly(basis), &bench.cpu, vec![0; N]);
            for (i, &c) in cpu.inverse(basis, 0, x.limb(basis, 0)).iter().enumerate() {
                expected[i * galois % N] = if i * galois % (2 * N) < N { c } else { prime.neg(c) };
            }
            let term = SwitchTerm { keyed: None, addends: [Some(&x), None], galois };
            let [moved, _] = cpu.switch(&[vec![term]], basis, Divisor::One).remove(0);
            assert!(cpu.inverse(basis, 0, moved.limb(basis, 0))[..] == expected);
        }
    }
}

#[test]
fn long_quadratic_forms_are_exact() {
    for mut bench in each_path(0, 1) {
        let (basis, prime) = (Basis::at(0), bench.cpu.params().primes()[0]);
        let (x, y) = (bench.pair(basis), bench.pair(basis));
        let linear = Linear { terms: [(&x, i128::MIN), (&y, 1)].repeat(20), constant: -7 };
        let form = Quadratic { products: vec![(&x, &y); 20], multiplier: -3, linear };
        let parts = bench.cpu.tensor(&form, 1).map(|part| bench.read(&part));
        let [x, y] = [&x, &y].map(|pair| pair.each_ref().map(|part| bench.read(part)));
        for i in 0..N {
            let [x0, x1, y0, y1] = [&x[0], &x[1], &y[0], &y[1]].map(|part| BigInt::from(part[i]));
            let expected = [
                -60 * &x0 * &y0 + 20 * (&x0 * i128::MIN + &y0) - 7,
                -60 * (&x0 * &y1 + &x1 * &y0) + 20 * (&x1 * i128::MIN + &y1),
                -60 * x1 * y1,
            ];
            let residue = |x: BigInt| prime.reduce((x % prime.value()).try_into().unwrap());
            assert_eq!(parts.each_ref().map(|part| part[i]), expected.map(residue));
        }
    }
}

#[test]
fn uniform_limbs_reject_and_never_reduce() {
    let (seed, index, n) = ([7; 16], 90, 1 << 17);
    let cipher = aes::Aes128::new(&seed.into());
    let benches: Vec<_> =
        Cpu::paths().into_iter().map(|path| Bench::new(path, 17, 90, 1)).collect();
    let q = benches[0].cpu.params().primes()[index].value();
    for digit in 0.. {
        let candidate = |word: usize, attempt: u128| {
            let counter =
                attempt << 96 | ((digit << 16 | index) as u128) << 64 | (word as u128 / 2);
            let mut block = counter.to_le_bytes().into();
            cipher.encrypt_block(&mut block);
            (u128::from_le_bytes(block.into()) >> (word % 2 * 64)) as u64 & packing::FIELD
        };
        if (0..n).any(|word| candidate(word, 0) >= q) {
            let accepted = |word| (0..9).map(|attempt| candidate(word, attempt)).find(|&x| x < q);
            let expected: Vec<u64> = (0..n).filter_map(accepted).collect();
            for bench in &benches {
                let mut words = vec![0; n];
                bench.cpu.uniform(&seed, digit, index, &mut words);
                assert!(words == expected, "{}", bench.cpu.name());
            }
            return;
        }
    }
}
