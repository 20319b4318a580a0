//! Runs every kernel on made-up data, and compares each result with the CPU's, bit for bit.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::error::CudaError;
use super::lists::PRODUCTS;
use super::{Cuda, CudaKey};
use crate::cpu::Pages;
use crate::device::{
    Basis, Coefficients, Device, Divisor, Integers, KeyShape, Linear, Pair, Quadratic, StoredKey,
    SwitchTerm,
};
use crate::math::{galois, packing};
use crate::{Cpu, Error, Params};

/// The words that each operation gave.
type Results = Vec<(&'static str, Vec<u64>)>;

impl Cuda {
    /// Compares every operation over `basis` with the CPU's, with `digit` limbs in a key's digit.
    /// [`Cuda::new`] has done so for a small basis.
    pub fn self_check(&self, basis: Basis, digit: usize) -> Result<(), Error> {
        let cpu = Cpu::new(self.params())?;
        let expected = exercise(&cpu, basis, digit, |key| cpu.load_key(key))?;
        let actual = exercise(self, basis, digit, |key| CudaKey::streamed(self, &key))?;
        match expected.iter().zip(&actual).find(|(expected, actual)| expected != actual) {
            Some((&(operation, _), _)) => Err(CudaError::SelfCheck { operation }.into()),
            None => Ok(()),
        }
    }
}

/// The same data for each device. None of it is secret.
struct Samples<'a> {
    params: &'a Params,
    rng: ChaCha8Rng,
}

impl Samples<'_> {
    /// The largest residue is common, since it is the first to overflow a lazy sum.
    fn limb(&mut self, basis: Basis, row: usize) -> Vec<u64> {
        let q = self.params.prime(basis, row).value();
        (0..self.params.degree()).map(|_| self.rng.random_range(0..q + q / 8).min(q - 1)).collect()
    }

    fn pair<D: Device>(&mut self, device: &D, basis: Basis) -> Pair<D> {
        [(); 2].map(|()| {
            let limbs: Vec<_> = (0..basis.len()).map(|row| self.limb(basis, row)).collect();
            device.upload(&limbs.concat(), basis)
        })
    }

    fn key(&mut self, shape: KeyShape) -> StoredKey {
        let (basis, row_bytes) = (shape.basis(), packing::bytes(self.params.degree()));
        let mut body = Pages::new(shape.rows() * row_bytes);
        for (index, packed) in body.chunks_mut(row_bytes).enumerate() {
            packing::pack(&self.limb(basis, index % basis.len()), packed);
        }
        StoredKey { shape, seed: self.rng.random(), body }
    }

    fn plain(&mut self, degree: usize, real: bool, narrow: bool) -> Coefficients {
        let bound: i64 = if narrow { 1 << 31 } else { 1 << 62 };
        let count = if real { degree / 2 } else { degree };
        let values = (0..count).map(|_| self.rng.random_range(1 - bound..bound));
        let values = values.chain(real.then_some(0));
        let values = match narrow {
            true => Integers::Narrow(values.map(|value| value as i32).collect()),
            false => Integers::Wide(values.collect()),
        };
        Coefficients { degree, real, values }
    }
}

fn exercise<D: Device>(
    device: &D,
    basis: Basis,
    digit: usize,
    stream_key: impl Fn(StoredKey) -> D::Key,
) -> Result<Results, Error> {
    let (n, chain) = (device.params().degree(), Basis { special: 0, ..basis });
    let mut samples = Samples { params: device.params(), rng: ChaCha8Rng::seed_from_u64(0) };
    let mut results = Results::new();
    let mut record = |operation, polys: &[D::Poly], basis| {
        polys.iter().try_for_each(|x| {
            results.push((operation, device.download(x, basis)?));
            Ok::<(), Error>(())
        })
    };
    let (x, y) = (samples.pair(device, basis), samples.pair(device, chain));
    record("copy", &x, basis)?;

    let linear = || Linear { terms: vec![(&x, -3 << 100), (&y, 5)], constant: -7 };
    record("combine", &device.combine(&linear(), chain), chain)?;
    let form = Quadratic { products: vec![(&x, &y), (&y, &y)], multiplier: -9, linear: linear() };
    record("tensor", &device.tensor(&form, chain.limbs), chain)?;

    let plains = [(n, true, true), (n, false, false), (Coefficients::MIN_DEGREE, true, false)];
    let plains = plains.map(|(degree, real, narrow)| samples.plain(degree, real, narrow));
    let [real, complex, short] = plains.map(|plain| device.load_plain(plain));
    let real = device.expand(&real, basis);
    record("add_plain", &[device.add_plain(&y[0], &real, chain)], chain)?;
    let sums = [vec![(&x, &real), (&x, &complex)], vec![(&x, &short)]];
    record("products", device.products(&sums, basis).as_flattened(), basis)?;
    let (row, lowest) = (vec![(&x, &short), (&y, &short)], Basis::at(0));
    let sums = [row.repeat(PRODUCTS / 2), vec![(&y, &short)]];
    record("matrix", device.products(&sums, lowest).as_flattened(), lowest)?;

    let divisor = Divisor::mod_down(basis.limbs > 1);
    let divided = basis.after(divisor);
    record("divide", &device.divide(&[&x[0]], basis, divisor), divided)?;
    record("raise", &[device.raise(&y[0], chain.limbs.div_ceil(2), chain.limbs)], chain)?;

    let shape = KeyShape { level: basis.limbs - 1, special: basis.special, digit };
    let (kept, streamed) = (device.load_key(samples.key(shape)), stream_key(samples.key(shape)));
    let term = |key, addends, galois| SwitchTerm { keyed: Some((&y[1], key)), addends, galois };
    let sum = vec![
        term(&kept, [Some(&y[0]), None], galois::rotation(3, n)),
        term(&streamed, [None, Some(&x[1])], galois::conjugation(n)),
    ];
    record("switch", device.switch(&[sum], basis, divisor).as_flattened(), divided)?;

    let key = device.load_key(samples.key(KeyShape { special: 0, digit: basis.limbs, ..shape }));
    let phases = device.split(&y[0], 32, 16);
    let terms = [(&phases[0], &key), (&phases[31], &key)];
    record("key_products", &device.key_products(&terms, chain.limbs), chain)?;
    Ok(results)
}
