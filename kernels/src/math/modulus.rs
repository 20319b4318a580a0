//! Scalar arithmetic modulo one prime, for set-up work.

use super::bit_reverse;

/// A prime just under 2^50.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Modulus(pub(super) u64);

impl Modulus {
    /// The prime itself.
    pub fn value(self) -> u64 {
        self.0
    }

    /// The canonical residue of any integer.
    pub fn reduce(self, x: i128) -> u64 {
        x.rem_euclid(self.0.into()) as u64
    }

    /// The product of two words.
    pub fn mul(self, a: u64, b: u64) -> u64 {
        (u128::from(a) * u128::from(b) % u128::from(self.0)) as u64
    }

    /// The negative of a canonical residue.
    pub fn neg(self, a: u64) -> u64 {
        if a == 0 { 0 } else { self.0 - a }
    }

    /// The integer nearest zero with this canonical residue. It has no branch, so it suits secrets.
    pub fn centre(self, a: u64) -> i64 {
        let (a, prime) = (a as i64, self.0 as i64);
        a - (prime & ((prime / 2 - a) >> 63))
    }

    /// `base` to the power `exponent`.
    pub fn pow(self, mut base: u64, mut exponent: u64) -> u64 {
        let mut power = 1;
        while exponent > 0 {
            if exponent & 1 == 1 {
                power = self.mul(power, base);
            }
            base = self.mul(base, base);
            exponent >>= 1;
        }
        power
    }

    /// The inverse of a residue other than zero.
    pub fn inverse(self, a: u64) -> u64 {
        self.pow(a, self.0 - 2)
    }

    /// The residue of a product of primes.
    pub fn product(self, primes: impl IntoIterator<Item = Self>) -> u64 {
        primes.into_iter().fold(1, |product, prime| self.mul(product, prime.0))
    }

    /// The primitive `2n`-th root of unity that the NTT uses: a power of the least non-residue.
    pub fn root(self, n: usize) -> u64 {
        let mut base = 2;
        while self.pow(base, self.0 / 2) == 1 {
            base += 1;
        }
        self.pow(base, self.0 / (2 * n as u64))
    }

    /// `root^brv(i)` for each `i` below `n`. In the Cooley-Tukey stage with `m` blocks, block `j`
    /// uses entry `m + j`, whose inverse is minus entry `2m - 1 - j`.
    pub fn twiddles(self, n: usize) -> Vec<u64> {
        let root = self.root(n);
        let mut table = Vec::with_capacity(n);
        table.push(1);
        while table.len() < n {
            let step = self.pow(root, bit_reverse(table.len(), n.ilog2()) as u64);
            for i in 0..table.len() {
                table.push(self.mul(table[i], step));
            }
        }
        table
    }
}
