//! Moves a ciphertext between two rings with the same primes.
//!
//! With `k` the ratio of the degrees, the small ring is the large one's polynomials in `X^k`. In
//! NTT form those repeat each word `k` times. So the way up repeats words, and switches from the
//! small secret to the large one.
//!
//! The way down keeps the subring's part, which is the mean of each run of `k` words. Let part `t`
//! of a polynomial be word `t` of every run. The mean of `c0 + c1 s` is then
//! `sum(c0[t] + c1[t] s[t]) / k`, which is `k` key switches in the small ring, from each `s[t]` to
//! the small secret. Their keys are ordinary keys of that ring, and as strong as its others.

use std::sync::atomic::Ordering;

use super::{Ciphertext, Evaluator};
use crate::Error;
use crate::device::{Basis, Device, Divisor, SwitchTerm};

impl<D: Device> Evaluator<D> {
    /// Brings `x` from the ring of `source` into this one, at the same scale. In a larger ring its
    /// slots repeat. In a smaller one each slot is the mean of its repeats. It counts as a rotation.
    pub fn change_ring(
        &self,
        source: &Self,
        x: &Ciphertext<D>,
        level: u8,
    ) -> Result<Ciphertext<D>, Error> {
        self.rotations.fetch_add(1, Ordering::Relaxed);
        let (shape, basis) = (self.params().change_shape(level), Basis::at(level.into()));
        let import = |half: usize| self.device.import(&source.device, &x.parts[half], basis);
        let (firsts, seconds) = (import(0)?, import(1)?);
        let kinds = self.params().change_keys(source.params().spec().log_n);
        let terms =
            firsts.iter().zip(&seconds).zip(kinds).map(|((first, second), kind)| SwitchTerm {
                keyed: Some((second, self.keys.get(kind, shape))),
                addends: [Some(first), None],
                galois: 1,
            });
        Ok(self.switch(&[terms.collect()], shape, Divisor::Special).remove(0))
    }
}
