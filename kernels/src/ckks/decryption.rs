//! Decryption. With its ciphertext, any value on the way gives the secret key, so every buffer is
//! wiped, and no branch or address depends on one.

use num_complex::Complex64;
use zeroize::{Zeroize, Zeroizing};

use super::fft::Fft;
use super::{HostCiphertext, SecretKey};
use crate::cpu::{Expression, Limb};
use crate::device::Basis;

/// Complex numbers that are wiped on drop.
struct Wiped(Vec<Complex64>);

impl Drop for Wiped {
    fn drop(&mut self) {
        for Complex64 { re, im } in &mut self.0 {
            re.zeroize();
            im.zeroize();
        }
    }
}

impl SecretKey {
    /// Decrypts every slot, taking the scale to be `2^log_scale`. The caller must wipe the result.
    pub fn decrypt(&self, x: &HostCiphertext, log_scale: f64) -> Vec<f64> {
        let (coefficients, unit) = (self.coefficients(x), (-log_scale).exp2());
        let (low, high) = coefficients.split_at(self.params().slots());
        let packed = low.iter().zip(high).map(|(&re, &im)| Complex64::new(re, im) * unit);
        Fft::get(low.len()).evaluate_real(&mut Wiped(packed.collect()).0)
    }

    /// The centred coefficients, from at most two limbs: no scale needs more.
    fn coefficients(&self, x: &HostCiphertext) -> Zeroizing<Vec<f64>> {
        let (cpu, primes) = (&self.cpu, self.params().primes());
        let (low, high) =
            rayon::join(|| self.residues(x, 0), || (x.level > 0).then(|| self.residues(x, 1)));
        let Some(high) = high else {
            return Zeroizing::new(low.iter().map(|&word| primes[0].centre(word) as f64).collect());
        };
        // Garner's rule gives `low + p * (high - low) / p`, where the quotient is modulo `q`.
        let (p, q) = (primes[0].value(), primes[1]);
        let (inverse, mut quotients) = (q.inverse(p), Zeroizing::new(cpu.limb()));
        let canonical = |word: u64| word - q.value() * ((q.value() - 1).wrapping_sub(word) >> 63);
        let reduced = Zeroizing::new(low.iter().map(|&word| canonical(word)).collect::<Vec<_>>());
        let linear = vec![(&high[..], inverse), (&reduced[..], q.neg(inverse))];
        cpu.evaluate(
            &Expression { linear, ..Expression::default() },
            Basis::at(1),
            1,
            &mut quotients,
        );
        // Centring `low` too keeps a small negative value exact.
        let value = |(&low, &quotient): (&u64, &u64)| {
            let centred = primes[0].centre(low);
            centred as f64 + p as f64 * (q.centre(quotient) - (centred >> 63)) as f64
        };
        Zeroizing::new(low.iter().zip(quotients.iter()).map(value).collect())
    }

    /// The coefficients of `c0 + c1 s` modulo one prime.
    fn residues(&self, x: &HostCiphertext, row: usize) -> Zeroizing<Limb> {
        let (cpu, n, basis) = (&self.cpu, self.params().degree(), Basis::at(row));
        let [first, second] = x.parts.each_ref().map(|part| &part[row * n..][..n]);
        let (secret, mut values) =
            (cpu.residues(&self.secret.0, basis, row), Zeroizing::new(cpu.limb()));
        let (products, linear) = (vec![(second, &secret[..])], vec![(first, 1)]);
        let expression = Expression { products, multiplier: 1, linear, constant: 0 };
        cpu.evaluate(&expression, basis, row, &mut values);
        Zeroizing::new(cpu.inverse(basis, row, &values))
    }
}
