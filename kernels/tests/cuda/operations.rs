//! Each operation against the CPU's, bit for bit.

use std::collections::BTreeSet;

use aes::Aes128;
use aes::cipher::{BlockEncrypt, KeyInit};
use hyphen_kernels::device::{
    Basis, Coefficients, Divisor, Integers, Linear, Pair, Quadratic, SwitchTerm,
};
use hyphen_kernels::math::galois;
use hyphen_kernels::{Cpu, Cuda, Device, EvalKeys, Evaluator, KeyNeeds, Params, SecretKey};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::mock_driver::Card;
use crate::params;

/// Runs a function that is generic over the device on both, and compares what it returns.
macro_rules! assert_agree {
    ($params:expr, $run:ident $(, $argument:expr)*) => {{
        let expected = $run(Cpu::new($params).unwrap() $(, $argument)*);
        let actual = $run(Cuda::new($params).unwrap() $(, $argument)*);
        assert!(!expected.is_empty() && expected.len() == actual.len());
        assert_eq!(expected.iter().zip(&actual).position(|(a, b)| a != b), None);
    }};
}

fn random_pair<D: Device>(device: &D, basis: Basis, rng: &mut impl Rng) -> Pair<D> {
    let n = device.params().degree();
    [(); 2].map(|()| {
        let prime = |index| device.params().prime(basis, index / n).value();
        let words: Vec<_> = (0..basis.len() * n).map(|i| rng.random_range(0..prime(i))).collect();
        device.upload(&words, basis)
    })
}

fn words<D: Device>(device: &D, polys: &[D::Poly], basis: Basis) -> Vec<Vec<u64>> {
    polys.iter().map(|x| device.download(x, basis).unwrap()).collect()
}

/// The names in the source's `KERNEL(name, ..)` lines.
fn declared_kernels() -> BTreeSet<String> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/cuda/kernels"));
    let source: String = folder
        .unwrap()
        .map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap())
        .collect();
    let name = |line: &str| Some(line.strip_prefix("KERNEL(")?.split_once(',')?.0.to_owned());
    source.lines().filter_map(name).collect()
}

fn check_every_kernel(log_n: u8, order: &str) {
    let mut card = Card::new(&format!("order={order}"));
    let cuda = Cuda::new(&params(log_n, 7, 3)).unwrap();
    let at_start: BTreeSet<_> = card.log().launches().iter().map(|each| each.0.into()).collect();
    // A lone ring imports nothing.
    assert_eq!(Vec::from_iter(declared_kernels().difference(&at_start)), ["import_words"]);
    cuda.self_check(Basis { limbs: 5, special: 3 }, 3).unwrap();
}

#[test]
fn every_kernel_agrees_in_any_order_of_threads_and_blocks() {
    for log_n in [10, 16] {
        for order in ["forwards", "backwards", "shuffled"] {
            check_every_kernel(log_n, order);
        }
    }
}

#[test]
#[ignore = "compiles six more modules; CI runs it"]
fn every_kernel_agrees_in_the_other_rings() {
    for log_n in [11, 12, 13, 14, 15, 17] {
        check_every_kernel(log_n, "shuffled");
    }
}

#[test]
fn every_shape_of_basis_and_digit_agrees() {
    let _card = Card::new("order=shuffled");
    let cuda = Cuda::new(&params(10, 69, 26)).unwrap();
    let shapes =
        [(1, 0, 1), (1, 1, 1), (2, 0, 96), (7, 2, 3), (23, 11, 12), (70, 26, 70), (70, 1, 1)];
    for (limbs, special, digit) in shapes {
        cuda.self_check(Basis { limbs, special }, digit).unwrap();
    }
    Cuda::new(&params(10, 0, 1)).unwrap();
}

#[test]
fn plaintexts_of_every_degree_agree() {
    fn run<D: Device>(device: D) -> Vec<Vec<u64>> {
        let (mut rng, all) = (ChaCha8Rng::seed_from_u64(1), device.params().basis());
        let (basis, mut plains) = (Basis { limbs: 1, special: 1 }, Vec::new());
        let x = random_pair(&device, all, &mut rng);
        for degree in (8..=device.params().spec().log_n).map(|log| 1usize << log) {
            for real in [false, true] {
                let extreme = (1 << 62) - 1;
                let mut values: Vec<i64> = (0..degree).map(|_| rng.random::<i64>() >> 2).collect();
                values[..2].copy_from_slice(&[extreme, -extreme]);
                if real {
                    values.splice(degree / 2.., [0]);
                }
                let narrow = Integers::Narrow(values.iter().map(|&value| value as i32).collect());
                for values in [narrow, Integers::Wide(values)] {
                    let compact = device.load_plain(Coefficients { degree, real, values });
                    plains.extend([device.expand(&compact, all), compact]);
                }
            }
        }
        let sums: Vec<_> = plains.iter().map(|plain| vec![(&x, plain)]).collect();
        words(&device, device.products(&sums, basis).as_flattened(), basis)
    }
    let _card = Card::new("");
    assert_agree!(&params(10, 1, 2), run);
    assert_agree!(&params(16, 1, 2), run);
}

#[test]
fn sums_that_are_empty_or_longer_than_a_launch_agree() {
    fn run<D: Device>(device: D) -> Vec<Vec<u64>> {
        let (mut rng, n) = (ChaCha8Rng::seed_from_u64(2), device.params().degree());
        let (basis, chain) = (Basis { limbs: 2, special: 1 }, Basis::at(1));
        let stored = |index: usize| Basis { limbs: 2 + index % 3, special: 1 + index % 2 };
        let x: Vec<_> =
            (0..150).map(|index| random_pair(&device, stored(index), &mut rng)).collect();
        let plain = |seed| device.params().encode(&[seed as f64, 0.5], 40.0).unwrap();
        let plains: Vec<_> = (0..150).map(|seed| device.load_plain(plain(seed))).collect();
        let lengths = || [0, 150, 64, 1, 0, 65, 36, 37].into_iter().chain([1; 70]);

        let sums: Vec<_> = lengths().map(|n| x.iter().zip(&plains).take(n).collect()).collect();
        let mut results = words(&device, device.products(&sums, basis).as_flattened(), basis);
        let term = |step: usize| SwitchTerm {
            keyed: None,
            addends: x[step].each_ref().map(Some),
            galois: galois::rotation(step, n),
        };
        let sums: Vec<_> = lengths().map(|length| (0..length).map(term).collect()).collect();
        for divisor in [Divisor::One, Divisor::Special, Divisor::Rescale] {
            let sums = device.switch(&sums, basis, divisor);
            results.extend(words(&device, sums.as_flattened(), basis.after(divisor)));
        }
        for (products, terms) in [(0, 0), (20, 3), (1, 150)] {
            let multipliers = [i128::MIN, i128::MAX, 0, -1, rng.random()].into_iter().cycle();
            let terms = x.iter().zip(multipliers).take(terms).collect();
            let linear = Linear { terms, constant: i128::MIN };
            results.extend(words(&device, &device.combine(&linear, basis), basis));
            let products = x.iter().zip(&x[1..]).take(products).collect();
            let form = Quadratic { products, multiplier: rng.random(), linear };
            results.extend(words(&device, &device.tensor(&form, 2), chain));
        }
        results.extend(words(&device, &device.divide(&[&x[1][0]], basis, Divisor::One), basis));
        results
    }
    let _card = Card::new("order=backwards");
    assert_agree!(&params(10, 4, 2), run);
}

#[test]
fn matrix_products_of_any_shape_agree() {
    fn run<D: Device>(device: D) -> Vec<Vec<u64>> {
        let (mut rng, all) = (ChaCha8Rng::seed_from_u64(3), device.params().basis());
        let (basis, mut results) = (Basis { limbs: 2, special: 1 }, Vec::new());
        let stored = |index: usize| if index.is_multiple_of(2) { all } else { basis };
        let x: Vec<_> = (0..9).map(|index| random_pair(&device, stored(index), &mut rng)).collect();
        let plains = Vec::from_iter((0..40).map(|index| {
            let (degree, real) = (256 << (index % 3), index % 5 == 0);
            let mut values: Vec<i64> = (0..degree).map(|_| rng.random::<i64>() >> 2).collect();
            if real {
                values.splice(degree / 2.., [0]);
            }
            let plain =
                device.load_plain(Coefficients { degree, real, values: Integers::Wide(values) });
            if index % 2 == 0 { device.expand(&plain, stored(index / 2)) } else { plain }
        }));
        // The longest sums take several waves of transforms, and so several launches.
        for (count, longest) in [(7, 40), (230, 4), (3, 3000)] {
            let mut term = |_| (&x[rng.random_range(0..9)], &plains[rng.random_range(0..40)]);
            let length = |sum: usize| (longest + 37 * sum) % (longest + 1);
            let sums =
                Vec::from_iter((0..count).map(|sum| (0..length(sum)).map(&mut term).collect()));
            results.extend(words(&device, device.products(&sums, basis).as_flattened(), basis));
        }
        results
    }
    let mut card = Card::new("order=shuffled");
    assert_agree!(&params(12, 2, 2), run);
    let log = card.log();
    assert!(log.events("launch matrix").len() > 5 && log.events("launch products").len() < 5);
}

/// A seed whose stream for the first digit and the last prime has a candidate that is too large.
fn seed_with_a_rejection(params: &Params) -> [u8; 16] {
    let index = params.primes().len() - 1;
    let rejects = |seed: &[u8; 16]| {
        let counter = |block| ((index as u128) << 64 | block as u128).to_le_bytes().into();
        let mut blocks: Vec<_> = (0..params.degree() / 2).map(counter).collect();
        Aes128::new(seed.into()).encrypt_blocks(&mut blocks);
        let candidates = blocks.iter().flat_map(|block| block.as_chunks().0);
        let mut candidates = candidates.map(|&bytes| u64::from_le_bytes(bytes) % (1 << 50));
        candidates.any(|candidate| candidate >= params.primes()[index].value())
    };
    (0..).map(u128::to_le_bytes).find(rejects).unwrap()
}

#[test]
fn a_rejected_candidate_of_a_key_is_drawn_again_as_on_the_cpu() {
    fn run<D: Device>(device: D, stored: &[u8], x: &hyphen_kernels::HostCiphertext) -> Vec<u8> {
        let keys = EvalKeys::read(&device, &needs(), &mut &stored[..], |_| ()).unwrap();
        let server = Evaluator::new(device, keys);
        let rotated = server.rotate(&server.upload(x), 0, &[1]);
        let mut bytes = Vec::new();
        server.download(&rotated[0], 0).unwrap().write(server.params(), &mut bytes).unwrap();
        bytes
    }
    fn needs() -> KeyNeeds {
        KeyNeeds { rotations: [(1, 0)].into(), ..KeyNeeds::default() }
    }
    let (_card, params) = (Card::new(""), params(16, 20, 1));
    let mut stored = seed_with_a_rejection(&params).to_vec();
    stored.resize(params.key_bytes(&needs()).unwrap().stored as usize, 0);
    let secret = SecretKey::generate(&Cpu::new(&params).unwrap()).unwrap();
    let x = secret.encrypt(&[1.0], 0, 30.0).unwrap();
    assert_agree!(&params, run, &stored, &x);
}
