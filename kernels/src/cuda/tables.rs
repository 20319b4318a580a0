//! Constants on the card: primes, twiddle factors, and the factors of each base conversion.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::cast_slice;
use rayon::prelude::*;

use super::arguments::Ring;
use super::poly::gap;
use super::queue::{Address, Buffer, Stream};
use crate::device::Basis;
use crate::math::{Conversion, Modulus};
use crate::{PRIME_BITS, Params};

pub(super) struct Tables {
    stream: Arc<Stream>,
    params: Params,
    primes: Buffer,
    twiddles: Buffer,
    /// By the indices of the source primes. Each is made at first use, and kept.
    conversions: Mutex<HashMap<Vec<usize>, Buffer>>,
}

/// Where the constants of one conversion lie.
#[derive(Clone, Copy)]
pub(super) struct ConversionTable {
    pub scales: Address,
    pub factors: Address,
}

impl Tables {
    /// What the twiddle factors take. The rest is small.
    pub fn bytes(params: &Params) -> u64 {
        params.primes().len() as u64 * params.limb_bytes() / 8 * 9
    }

    pub fn new(stream: &Arc<Stream>, params: &Params) -> Self {
        let describe = |&prime: &Modulus| {
            let [wrap, quotient] = shoup(prime.reduce(1 << 64), prime);
            [prime.value(), (1 << PRIME_BITS) - prime.value(), wrap, quotient]
        };
        let primes: Vec<_> = params.primes().iter().map(describe).collect();
        let twiddles =
            params.primes().par_iter().map(|&prime| twiddle_words(prime, params.degree()));
        let twiddles = twiddles.collect::<Vec<_>>().concat();
        Self {
            stream: Arc::clone(stream),
            params: params.clone(),
            primes: Buffer::upload(stream, cast_slice(&primes)),
            twiddles: Buffer::upload(stream, cast_slice(&twiddles)),
            conversions: Mutex::default(),
        }
    }

    pub fn ring(&self, basis: Basis) -> Ring {
        Ring {
            primes: self.primes.word(0),
            twiddles: self.twiddles.word(0),
            limbs: basis.limbs as u32,
            gap: gap(self.params.basis(), basis),
        }
    }

    /// The conversion from some rows of `basis` to every prime.
    pub fn conversion(&self, basis: Basis, rows: impl Iterator<Item = usize>) -> ConversionTable {
        let sources: Vec<_> = rows.map(|row| basis.row_in(row, self.params.basis())).collect();
        let scale_words = 2 * (sources.len() + self.params.primes().len());
        let mut known = self.conversions.lock().unwrap_or_else(PoisonError::into_inner);
        let locate = |table: &Buffer| ConversionTable {
            scales: table.word(0),
            factors: table.word(scale_words),
        };
        if let Some(table) = known.get(&sources) {
            return locate(table);
        }
        let table = Buffer::upload(&self.stream, cast_slice(&self.conversion_words(&sources)));
        let place = locate(&table);
        // The next query may find room for it.
        if !table.is_lost() {
            known.insert(sources, table);
        }
        place
    }

    fn conversion_words(&self, sources: &[usize]) -> Vec<u64> {
        let primes = self.params.primes();
        let sources = sources.iter().map(|&index| primes[index]);
        let conversion = Conversion::new(sources.clone());
        let scales = sources.enumerate().flat_map(|(i, prime)| {
            shoup(prime.mul(conversion.scale(i), prime.inverse(self.params.degree() as u64)), prime)
        });
        let inverses =
            primes.iter().flat_map(|&prime| shoup(prime.inverse(conversion.product(prime)), prime));
        let factors = primes.iter().flat_map(|&prime| conversion.factors(prime));
        scales.chain(inverses).chain(factors).collect()
    }
}

/// One prime's table, as `twiddles.cuh` describes it.
fn twiddle_words(prime: Modulus, degree: usize) -> Vec<u64> {
    let factors: Vec<_> = prime.twiddles(degree).into_iter().map(|x| shoup(x, prime)).collect();
    let entry = |place: usize| (place & !127) | (place & 15) << 3 | (place >> 4 & 7);
    let quotients = (0..degree).map(|place| factors[entry(place)][1]);
    factors[..degree / 16].iter().flatten().copied().chain(quotients).collect()
}

/// A constant and its Shoup quotient.
fn shoup(value: u64, prime: Modulus) -> [u64; 2] {
    [value, ((u128::from(value) << 64) / u128::from(prime.value())) as u64]
}
