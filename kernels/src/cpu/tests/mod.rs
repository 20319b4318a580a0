//! The CPU against naive arithmetic, and each vector path against the portable one.

mod paths;
mod reference;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::poly::{CpuKey, CpuPoly};
use super::{Cpu, Pages};
use crate::device::{Basis, Coefficients, Device, Integers, KeyShape, Pair, StoredKey};
use crate::math::packing;
use crate::{ParamSpec, Params};

/// A device, and seeded operands for it.
struct Bench {
    cpu: Cpu,
    rng: ChaCha8Rng,
}

impl Bench {
    fn new(path: &str, log_n: u8, top_level: u8, special: u8) -> Self {
        let spec = ParamSpec { log_n, top_level, special, bootstrap: None, insecure: true };
        let cpu = Cpu::with_path(&Params::new(spec).unwrap(), path).unwrap();
        Self { cpu, rng: ChaCha8Rng::seed_from_u64(log_n.into()) }
    }

    /// Random residues. The first words of each limb are the extremes that stress lazy sums.
    fn words(&mut self, basis: Basis) -> Vec<u64> {
        let mut words = Vec::new();
        for row in 0..basis.len() {
            let q = self.cpu.prime(basis, row).value();
            words.extend([q - 1, q / 2, q / 2 + 1, 0].iter().flat_map(|&word| [word; 16]));
            words.extend((64..self.cpu.degree()).map(|_| self.rng.random_range(0..q)));
        }
        words
    }

    fn poly(&mut self, basis: Basis) -> CpuPoly {
        let words = self.words(basis);
        self.cpu.upload(&words, basis)
    }

    fn pair(&mut self, basis: Basis) -> Pair<Cpu> {
        [self.poly(basis), self.poly(basis)]
    }

    fn key(&mut self, shape: KeyShape) -> CpuKey {
        let digits = 0..shape.digits(shape.level + 1);
        let words: Vec<u64> = digits.flat_map(|_| self.words(shape.basis())).collect();
        let mut body = Pages::new(packing::bytes(words.len()));
        packing::pack(&words, &mut body);
        let seed = self.rng.random();
        self.cpu.load_key(StoredKey { shape, seed, body })
    }

    fn coefficients(&mut self, degree: usize, real: bool, wide: bool) -> Coefficients {
        let limit = if wide { (1 << 62) - 1 } else { i64::from(i32::MAX) };
        let mut values = vec![limit, -limit];
        values.resize_with(degree >> u32::from(real), || self.rng.random_range(-limit..=limit));
        values.extend(real.then_some(0));
        let values = match wide {
            true => Integers::Wide(values),
            false => Integers::Narrow(values.iter().map(|&value| value as i32).collect()),
        };
        Coefficients { degree, real, values }
    }

    fn read(&self, x: &CpuPoly) -> Vec<u64> {
        self.cpu.download(x, x.basis).unwrap()
    }
}
