//! Several rings that serve one program.

use super::{KeyBytes, Params};
use crate::{Error, ParamSpec, Ring};

impl Params {
    /// Checks the rings of one program, which may come from a stranger.
    ///
    /// They come largest first, one for each degree, and only the first may bootstrap. All take
    /// the first one's primes, so a ciphertext keeps its modulus from ring to ring. Each is held
    /// to the security limit of its own degree.
    pub fn of_rings(specs: &[ParamSpec]) -> Result<Vec<Self>, Error> {
        let invalid = |problem: &str| Err(Error::Params(problem.into()));
        let [largest, smaller @ ..] = specs else { return invalid("there is no ring") };
        if !specs.is_sorted_by(|a, b| a.log_n > b.log_n) {
            return invalid("each ring must be smaller than the one before it");
        }
        if smaller.iter().any(|spec| spec.bootstrap.is_some()) {
            return invalid("only the largest ring may bootstrap");
        }
        specs.iter().map(|&spec| Self::with_primes_of(largest.log_n, spec)).collect()
    }
}

impl Ring {
    /// The parameters of each of `rings`.
    pub fn specs(rings: &[Self]) -> Vec<ParamSpec> {
        rings.iter().map(|ring| ring.params).collect()
    }

    /// Checks the parameters and the key needs of `rings`, and gives the size of all their keys.
    pub fn key_bytes(rings: &[Self]) -> Result<KeyBytes, Error> {
        let mut total = KeyBytes::default();
        for (params, ring) in Params::of_rings(&Self::specs(rings))?.iter().zip(rings) {
            let KeyBytes { stored, in_memory, expanded } = params.key_bytes(&ring.keys)?;
            total.stored += stored;
            total.in_memory += in_memory;
            total.expanded += expanded;
            for (&log_n, &level) in &ring.keys.changes_from {
                let source = rings.iter().find(|source| source.params.log_n == log_n);
                if source.is_none_or(|source| source.params.top_level < level) {
                    let problem = format!("no ring with N = 2^{log_n} reaches level {level}");
                    return Err(Error::Params(problem));
                }
            }
        }
        Ok(total)
    }
}
