//! Checked parameters, and the sizes that follow from them.

use std::ops::RangeInclusive;

use crate::device::{Basis, Seed};
use crate::math::{MAX_PRIMES, Modulus, packing, primes};
use crate::{Error, KeyNeeds, ParamSpec, bootstrap};

/// The rings that every device supports, by log2 of their degree.
pub(super) const LOG_DEGREES: RangeInclusive<u8> = 10..=17;

/// A checked parameter set. It is cheap to make and holds no tables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Params {
    pub(super) spec: ParamSpec,
    /// The chain, bootstrapping's levels included, and the most special primes of any key.
    all: Basis,
    primes: &'static [Modulus],
}

/// The size of a set of evaluation keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct KeyBytes {
    /// As written to a file.
    pub stored: u64,
    /// As the CPU holds them.
    pub in_memory: u64,
    /// With both halves as 64-bit words.
    pub expanded: u64,
}

impl Params {
    /// Checks `spec`, which may come from a stranger. Less than 128-bit security is refused
    /// unless `spec.insecure` allows it.
    pub fn new(spec: ParamSpec) -> Result<Self, Error> {
        Self::with_primes_of(spec.log_n, spec)
    }

    /// The same, with the primes of the ring of degree `2^largest_log_n`, which is `spec`'s own or
    /// a larger one that was checked already.
    pub(super) fn with_primes_of(largest_log_n: u8, spec: ParamSpec) -> Result<Self, Error> {
        let invalid = |problem: String| Err(Error::Params(problem));
        if !LOG_DEGREES.contains(&spec.log_n) {
            return invalid(format!("log_n is {}, outside 10 to 17", spec.log_n));
        }
        if spec.special == 0 || spec.bootstrap.is_some_and(|boot| boot.special == 0) {
            return invalid("keys need at least one special prime".into());
        }
        if spec.bootstrap.is_some_and(|boot| boot.output_level > spec.top_level) {
            return invalid("a bootstrap's output level is above the top level".into());
        }
        let mut all = Basis::extended(spec.top_level.into(), spec.special.into());
        for (shape, _) in bootstrap::key_shapes(&spec) {
            all.limbs = all.limbs.max(shape.level + 1);
            all.special = all.special.max(shape.special);
        }
        let Some(primes) = primes(largest_log_n).get(..all.len()) else {
            return invalid(format!("{} primes are needed, of at most {MAX_PRIMES}", all.len()));
        };
        let params = Self { spec, all, primes };
        if !spec.insecure {
            params.check_security()?;
        }
        Ok(params)
    }

    /// The choices that these parameters follow from.
    pub fn spec(&self) -> ParamSpec {
        self.spec
    }

    /// The ring degree N.
    pub fn degree(&self) -> usize {
        1 << self.spec.log_n
    }

    /// Values in one ciphertext.
    pub fn slots(&self) -> usize {
        self.degree() / 2
    }

    /// The whole chain, bootstrapping's levels included, and all special primes.
    pub fn basis(&self) -> Basis {
        self.all
    }

    /// The primes of [`Self::basis`].
    pub fn primes(&self) -> &'static [Modulus] {
        self.primes
    }

    /// The prime of one row of `basis`.
    pub fn prime(&self, basis: Basis, row: usize) -> Modulus {
        self.primes[basis.row_in(row, self.all)]
    }

    /// The size of the keys that `needs` asks for.
    pub fn key_bytes(&self, needs: &KeyNeeds) -> Result<KeyBytes, Error> {
        let shapes = self.key_list(needs)?.into_iter().map(|(_, shape)| shape);
        let (stored, rows) = shapes.fold((0, 0), |(stored, rows), shape| {
            (stored + shape.stored_bytes(self.spec.log_n), rows + shape.rows() as u64)
        });
        Ok(KeyBytes { stored, in_memory: stored, expanded: 2 * rows * self.limb_bytes() })
    }

    /// The memory that one limb of one polynomial takes.
    pub fn limb_bytes(&self) -> u64 {
        8 * self.degree() as u64
    }

    /// The memory that a ciphertext at `level` takes on a device.
    pub fn ciphertext_bytes(&self, level: u8) -> u64 {
        2 * (u64::from(level) + 1) * self.limb_bytes()
    }

    /// The stored size of a ciphertext. One made with the secret key is `seeded`.
    pub fn stored_ciphertext_bytes(&self, level: u8, seeded: bool) -> u64 {
        let half = (u64::from(level) + 1) * packing::bytes(self.degree()) as u64;
        1 + half + if seeded { size_of::<Seed>() as u64 } else { half }
    }

    /// Refuses a level above any that the network may use.
    pub(crate) fn check_level(&self, level: u8) -> Result<(), Error> {
        let top = self.spec.top_level;
        if level > top {
            return Err(Error::Params(format!("level {level} is above the top level, {top}")));
        }
        Ok(())
    }
}
