//! Each vector path equals the portable one, bit for bit, on every operation.

use super::Bench;
use crate::device::{
    Basis, Coefficients, Device, Divisor, Integers, KeyShape, Linear, Quadratic, SHORT_REPEAT,
    SwitchTerm,
};
use crate::math::galois;
use crate::{Cpu, Error};

type Transcript = Vec<(&'static str, Vec<u64>)>;

fn switches(bench: &mut Bench, shape: KeyShape, log: &mut Transcript) {
    let (n, basis) = (bench.cpu.degree(), Basis::extended(shape.level - 1, shape.special));
    let (x, y) = (bench.pair(Basis::at(shape.level)), bench.pair(basis));
    let plains = [(n, true), (n, false), (256, true), (256, false)].map(|(degree, real)| {
        let coefficients = bench.coefficients(degree, real, true);
        bench.cpu.load_plain(coefficients)
    });
    let (key, cpu) = (bench.key(shape), &bench.cpu);
    let term = |input, addends, galois| SwitchTerm { keyed: Some((input, &key)), addends, galois };
    let sums = [
        vec![term(&x[1], [Some(&x[0]), None], galois::rotation(3, n))],
        vec![
            term(&x[1], [Some(&y[0]), Some(&x[1])], galois::conjugation(n)),
            term(&x[0], [None; 2], galois::rotation(n / 2 - 1, n)),
            SwitchTerm { keyed: None, addends: [Some(&x[0]), Some(&x[1])], galois: 1 },
        ],
    ];
    for divisor in [Divisor::One, Divisor::Special, Divisor::Rescale] {
        let results = cpu.switch(&sums, basis, divisor);
        log.extend(results.iter().flatten().map(|part| ("switch", bench.read(part))));
    }
    let mut terms: Vec<_> = sums.into_iter().flatten().collect();
    terms.extend((1..=4).map(|step| term(&x[1], [Some(&x[0]), None], galois::rotation(step, n))));
    let alone: Vec<_> = terms.iter().map(|term| vec![SwitchTerm { ..*term }]).collect();
    let alone = cpu.switch(&alone, basis, Divisor::One);
    // So many compact plaintexts take several passes, and then the terms go through memory.
    for count in [8, 31] {
        let sum = |first| (0..8).cycle().zip(plains.iter().cycle().skip(first)).take(count - first);
        let sums = [sum(0).collect(), Vec::new(), sum(1).collect()];
        let weighed = cpu.switch_products(&terms, &sums, basis);
        let sums = sums.map(|sum| sum.iter().map(|&(term, plain)| (&alone[term], plain)).collect());
        for (fused, apart) in
            weighed.iter().flatten().zip(cpu.products(&sums, basis).iter().flatten())
        {
            assert!(bench.read(fused) == bench.read(apart));
            log.push(("switch products", bench.read(fused)));
        }
    }
    for products in [vec![(&x, &x)], vec![(&x, &y), (&y, &y)]] {
        let linear = Linear { terms: vec![(&y, -5 << 70), (&x, 1)], constant: 1 << 90 };
        let form = Quadratic { products, multiplier: -2, linear };
        let [c0, c1, c2] = cpu.tensor(&form, basis.limbs);
        let term =
            SwitchTerm { keyed: Some((&c2, &key)), addends: [Some(&c0), Some(&c1)], galois: 1 };
        let apart = cpu.switch(&[vec![term]], basis, Divisor::Rescale);
        for (fused, apart) in
            cpu.multiply(&form, &key, basis, Divisor::Rescale).iter().zip(&apart[0])
        {
            assert!(bench.read(fused) == bench.read(apart));
            log.push(("multiply", bench.read(fused)));
        }
    }
}

fn plaintexts(bench: &mut Bench, log: &mut Transcript) {
    let (n, basis) = (bench.cpu.degree(), Basis::extended(1, 1));
    let x = [bench.pair(basis), bench.pair(basis)];
    let mut plains = Vec::new();
    for log_degree in Coefficients::MIN_DEGREE.ilog2()..=n.ilog2() {
        for real in [false, true] {
            let coefficients = bench.coefficients(1 << log_degree, real, log_degree % 2 == 0);
            let compact = bench.cpu.load_plain(coefficients);
            plains.extend([bench.cpu.expand(&compact, basis), compact]);
        }
    }
    let key = bench.key(KeyShape { level: 1, special: 0, digit: 2 });
    let cpu = &bench.cpu;
    let sum = |count| x.iter().cycle().zip(plains.iter().cycle()).take(count).collect();
    let sums = cpu.products(&[sum(70), sum(0), sum(9)], basis);
    log.extend(sums.iter().flatten().map(|part| ("products", bench.read(part))));
    log.extend(
        plains.iter().map(|plain| ("add", bench.read(&cpu.add_plain(&x[0][0], plain, basis)))),
    );
    let phases = cpu.split(&x[0][1], 32, 16);
    let keyed = cpu.key_products(&phases.iter().map(|phase| (phase, &key)).collect::<Vec<_>>(), 2);
    log.extend(keyed.iter().map(|part| ("key products", bench.read(part))));
    log.push(("raise", bench.read(&cpu.raise(&x[0][0], 1, 3))));
}

/// The matrix product must also equal the same sums with a long plaintext of zeros in each, which
/// go the other way.
fn short_plaintexts(bench: &mut Bench, log: &mut Transcript) {
    let (n, basis) = (bench.cpu.degree(), Basis::at(0));
    let longest = (n >> SHORT_REPEAT).max(Coefficients::MIN_DEGREE);
    let inputs: Vec<_> =
        (0..if n <= 1 << 13 { 100 } else { 3 }).map(|_| bench.pair(basis)).collect();
    let zero = Coefficients { degree: n, real: false, values: Integers::Narrow(vec![0; n]) };
    let zero = bench.cpu.load_plain(zero);
    for shapes in [[(longest, true), (256, true)], [(longest, false), (256, true)]] {
        let plains = shapes.map(|(degree, real)| {
            let coefficients = bench.coefficients(degree, real, true);
            let compact = bench.cpu.load_plain(coefficients);
            [bench.cpu.expand(&compact, basis), compact]
        });
        let terms = inputs.iter().cycle().zip(plains.iter().flatten().cycle());
        let mut sums = [1, 0, 9, 110].map(|count| Vec::from_iter(terms.clone().take(count)));
        let short = bench.cpu.products(&sums, basis);
        sums.iter_mut().for_each(|sum| sum.push((&inputs[0], &zero)));
        let long = bench.cpu.products(&sums, basis);
        for (short, long) in short.iter().flatten().zip(long.iter().flatten()) {
            assert!(bench.read(short) == bench.read(long));
            log.push(("matrix product", bench.read(short)));
        }
    }
}

fn transcript(path: &str, log_n: u8, shapes: &[KeyShape]) -> Transcript {
    let (mut bench, mut log) = (Bench::new(path, log_n, 20, 9), Vec::new());
    for &shape in shapes {
        switches(&mut bench, shape, &mut log);
    }
    plaintexts(&mut bench, &mut log);
    short_plaintexts(&mut bench, &mut log);
    let mut errors = vec![0; bench.cpu.degree()];
    let random: Vec<u64> =
        bench.words(Basis::at(0)).iter().map(|word| word.rotate_left(14)).collect();
    bench.cpu.sample(&random, &[1 << 62, 1 << 60, 1 << 55], &mut errors);
    log.push(("sample", errors.iter().map(|&error| error as u64).collect()));
    log
}

fn compare(log_n: u8, shapes: &[KeyShape], paths: impl Fn(&str) -> bool) {
    let expected = transcript("portable", log_n, shapes);
    for path in Cpu::paths().into_iter().filter(|&path| path != "portable" && paths(path)) {
        for (found, expected) in transcript(path, log_n, shapes).iter().zip(&expected) {
            assert!(found == expected, "{path} differs in {} at 2^{log_n}", found.0);
        }
    }
}

#[test]
fn vector_paths_equal_the_portable_one() {
    // Where a path is asked for, it must be among those compared.
    assert!(Cpu::paths().contains(&Cpu::chosen_path().as_str()));
    compare(
        10,
        &[(2, 1), (4, 3), (18, 1), (20, 9)].map(|(level, special)| KeyShape::new(level, special)),
        |_| true,
    );
    compare(11, &[KeyShape::new(4, 3)], |_| true);
}

#[test]
fn vector_paths_equal_the_portable_one_in_large_rings() {
    for log_n in 12..=17 {
        compare(log_n, &[KeyShape::new(3, 2)], |path| log_n <= 13 || !path.starts_with("emulated"));
    }
}

#[test]
fn sixty_four_threads_give_the_same_words_as_one() {
    let [one, many] = [1, 64].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| transcript(Cpu::paths()[0], 13, &[KeyShape::new(9, 3)]))
    });
    assert!(one == many);
}

#[test]
fn an_unknown_path_is_refused_by_name() {
    let params = Bench::new("portable", 10, 0, 1).cpu.params().clone();
    let Err(error @ Error::Simd { .. }) = Cpu::with_path(&params, "mmx") else { panic!() };
    assert!(error.to_string().starts_with("HYPHEN_SIMD=\"mmx\" is unknown"));
    assert!(error.to_string().ends_with("portable"));
}

#[test]
fn the_pool_reuses_its_limbs() {
    let cpu = Bench::new("portable", 10, 0, 1).cpu;
    let (first, second) = (cpu.limb(), cpu.limb());
    let address = first.as_ptr();
    assert_ne!(address, second.as_ptr());
    drop(first);
    assert_eq!(cpu.limb().as_ptr(), address);
}
