//! Independent work shares launches, and gives what it would alone.

use hyphen_kernels::device::{Basis, Divisor, Linear, Pair, Quadratic, SwitchTerm};
use hyphen_kernels::{Cpu, Cuda, Device};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::mock_driver::Card;
use crate::params;

fn random_pair<D: Device>(device: &D, basis: Basis, rng: &mut impl Rng) -> Pair<D> {
    let count = basis.len() * device.params().degree();
    [(); 2].map(|()| {
        device.upload(&Vec::from_iter((0..count).map(|_| rng.random_range(0..1 << 49))), basis)
    })
}

/// One random operation, whose result is over the same basis.
fn step<D: Device>(device: &D, values: &[Pair<D>], basis: Basis, rng: &mut impl Rng) -> Pair<D> {
    let [x, y] = [(); 2].map(|()| values.choose(rng).unwrap());
    let linear = Linear { terms: vec![(x, rng.random()), (y, 3)], constant: rng.random() };
    let plain = device.load_plain(device.params().encode(&[rng.random(), 0.5], 30.0).unwrap());
    match rng.random_range(0..6) {
        0 => device.combine(&linear, basis),
        1 => {
            let form = Quadratic { products: vec![(x, y)], multiplier: 1, linear };
            let [first, _, last] = device.tensor(&form, basis.limbs);
            [first, last]
        }
        2 => device.products(&[vec![(x, &plain); rng.random_range(1..90)]], basis).remove(0),
        3 => [x, y].map(|pair| device.add_plain(&pair[0], &plain, basis)),
        4 => {
            let term = SwitchTerm { keyed: None, addends: [Some(&x[0]), Some(&y[1])], galois: 5 };
            device.switch(&[vec![term]], basis, Divisor::One).remove(0)
        }
        _ => {
            let lower = device.divide(&[&x[0], &y[1]], basis, Divisor::Rescale);
            [0, 1].map(|part| device.raise(&lower[part], basis.limbs - 1, basis.limbs))
        }
    }
}

#[test]
fn a_random_program_equals_the_cpu() {
    fn run<D: Device>(device: D, seed: u64) -> Vec<Vec<u64>> {
        let (mut rng, basis) = (ChaCha8Rng::seed_from_u64(seed), Basis::at(2));
        let mut values: Vec<_> = (0..12).map(|_| random_pair(&device, basis, &mut rng)).collect();
        for _ in 0..300 {
            let result = step(&device, &values, basis, &mut rng);
            values[rng.random_range(0..12)] = result;
        }
        values.iter().flatten().map(|x| device.download(x, basis).unwrap()).collect()
    }
    for (seed, settings) in (0..).zip(["order=backwards", "order=shuffled", "memory=3000000"]) {
        let (_card, params) = (Card::new(settings), params(10, 2, 1));
        let expected = run(Cpu::new(&params).unwrap(), seed);
        assert!(run(Cuda::new(&params).unwrap(), seed) == expected, "{settings}");
    }
}

#[test]
fn eight_inputs_take_as_many_launches_as_one() {
    let mut card = Card::new("");
    let (cuda, basis) = (Cuda::new(&params(10, 2, 1)).unwrap(), Basis::at(2));
    let mut launches = |inputs: usize| {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        card.log();
        for _ in 0..inputs {
            let x = random_pair(&cuda, basis, &mut rng);
            let linear = Linear { terms: Vec::new(), constant: 1 };
            let square =
                cuda.tensor(&Quadratic { products: vec![(&x, &x)], multiplier: 1, linear }, 3);
            cuda.divide(&square.each_ref(), basis, Divisor::Rescale);
        }
        cuda.sync().unwrap();
        card.log().launches().len()
    };
    assert_eq!([launches(1), launches(8)], [5, 5]);
}
