//! The primes of each ring: the largest below 2^50 that are 1 modulo 2N.

use std::sync::OnceLock;

use super::Modulus;
use crate::PRIME_BITS;

/// More than any secure set can use. All of them lie within 2^29.5 of 2^50, as the kernels assume.
pub(crate) const MAX_PRIMES: usize = 96;

/// The primes for ring degree `2^log_n`, largest first.
pub(crate) fn primes(log_n: u8) -> &'static [Modulus] {
    static LISTS: [OnceLock<Vec<Modulus>>; 18] = [const { OnceLock::new() }; 18];
    LISTS[usize::from(log_n)].get_or_init(|| {
        (1u64..)
            .map(|k| Modulus((1 << PRIME_BITS) + 1 - (k << (log_n + 1))))
            .filter(|&candidate| is_prime(candidate))
            .take(MAX_PRIMES)
            .collect()
    })
}

/// Miller-Rabin. These bases leave no composite below 2^61.
fn is_prime(candidate: Modulus) -> bool {
    let minus_one = candidate.0 - 1;
    let twos = minus_one.trailing_zeros();
    [2, 3, 5, 7, 11, 13, 17, 19, 23].into_iter().all(|base| {
        let first = candidate.pow(base, minus_one >> twos);
        let squares = std::iter::successors(Some(first), |&x| Some(candidate.mul(x, x)));
        first == 1 || squares.take(twos as usize).any(|x| x == minus_one)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn primes_are_close_to_the_power_of_two_and_have_roots() {
        for log_n in 10..=17 {
            for prime in primes(log_n) {
                assert!((1 << PRIME_BITS) - prime.value() < 750_000_000);
                let n = 1 << log_n;
                assert_eq!(prime.pow(prime.root(n), n as u64), prime.value() - 1);
            }
        }
    }
}
