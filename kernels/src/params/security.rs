//! The 128-bit limits on each key's modulus.

use super::{Params, Secret};
use crate::device::{Basis, KeyShape};
use crate::{Error, bootstrap};

impl Secret {
    /// The largest log2(PQ) for 128 bits at sigma 3.2, from the lattice-estimator tables of
    /// jdumezy/rlwe-params. We claim nothing for rings below 2^13.
    fn limit(self, log_n: u8) -> u32 {
        let limits = match self {
            Self::Dense => [214, 430, 868, 1746, 3522],
            Self::Sparse => [37, 77, 162, 342, 744],
        };
        log_n.checked_sub(13).map_or(0, |row| limits[usize::from(row)])
    }

    fn name(self) -> &'static str {
        match self {
            Self::Dense => "uniform ternary",
            Self::Sparse => "weight-32",
        }
    }
}

impl Params {
    /// log2 of the largest modulus of any key, rounded up.
    pub fn log_pq(&self) -> u32 {
        let bits = self.largest_keys().map(|(shape, _)| self.modulus_bits(shape.basis()));
        bits.max().unwrap_or(0)
    }

    /// 128 if every key is within the limit for its secret. Otherwise 0: nothing is claimed.
    pub fn security_bits(&self) -> u32 {
        if self.check_security().is_ok() { 128 } else { 0 }
    }

    pub(super) fn check_security(&self) -> Result<(), Error> {
        self.largest_keys().try_for_each(|(shape, secret)| self.check_key(shape, secret))
    }

    pub(super) fn check_key(&self, shape: KeyShape, secret: Secret) -> Result<(), Error> {
        let log_n = self.spec.log_n;
        let (bits, limit) = (self.modulus_bits(shape.basis()), secret.limit(log_n));
        if bits > limit {
            return Err(Error::Insecure { log_n, secret: secret.name(), bits, limit });
        }
        Ok(())
    }

    fn largest_keys(&self) -> impl Iterator<Item = (KeyShape, Secret)> {
        let network = self.network_shape(self.spec.top_level);
        bootstrap::key_shapes(&self.spec).into_iter().chain([(network, Secret::Dense)])
    }

    fn modulus_bits(&self, basis: Basis) -> u32 {
        let bits = (0..basis.len()).map(|row| (self.prime(basis, row).value() as f64).log2());
        bits.sum::<f64>().ceil() as u32
    }
}
