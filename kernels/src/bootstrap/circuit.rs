//! The circuit from end to end.

use std::sync::atomic::Ordering;

use super::shape::{BOOTSTRAP_INPUT_LEVEL, Upper, to_coefficients, to_slots};
use super::sine;
use super::tables::Tables;
use crate::device::{Basis, Device, Divisor, KeyShape, Linear, Pair};
use crate::math::galois;
use crate::{BootstrapSpec, Ciphertext, Evaluator, PRIME_BITS, WORKING_SCALE};

impl<D: Device> Evaluator<D> {
    /// Encodes the bootstrap's matrices now, so that the first bootstrap need not.
    /// It does nothing if the parameters have no bootstrap.
    pub fn prepare_bootstrap(&self) {
        if self.params().spec().bootstrap.is_some() {
            self.tables();
        }
    }

    /// Refreshes `x` from [`BOOTSTRAP_INPUT_LEVEL`] or above to `output_level`.
    ///
    /// The slots are real, at [`WORKING_SCALE`] on both sides, and repeat every `2^log_period`.
    /// Values within 1 keep 16 bits; larger ones lose about `2^-18 |x|^3`. Every period runs the
    /// same circuit.
    pub fn bootstrap(&self, x: &Ciphertext<D>, log_period: u8, output_level: u8) -> Ciphertext<D> {
        self.bootstrap_to_scale(x, None, log_period, output_level, WORKING_SCALE).remove(0)
    }

    /// Bootstraps two ciphertexts as the real and imaginary parts of one, so that they share both
    /// transforms. It counts as one run of the circuit.
    pub fn bootstrap_pair(
        &self,
        [x, y]: [&Ciphertext<D>; 2],
        log_period: u8,
        output_level: u8,
    ) -> [Ciphertext<D>; 2] {
        let mut both = self.bootstrap_to_scale(x, Some(y), log_period, output_level, WORKING_SCALE);
        [both.remove(0), both.remove(0)]
    }

    /// Bootstraps `x` and any `partner`, and returns them at scale `2^log_scale`, which lies
    /// between [`LOWEST_BOOTSTRAP_SCALE`](crate::LOWEST_BOOTSTRAP_SCALE) and [`WORKING_SCALE`].
    pub fn bootstrap_to_scale(
        &self,
        x: &Ciphertext<D>,
        partner: Option<&Ciphertext<D>>,
        log_period: u8,
        output_level: u8,
        log_scale: u8,
    ) -> Vec<Ciphertext<D>> {
        let upper = self.start_bootstrap(log_period, output_level);
        let Some(y) = partner else {
            return vec![self.reduce(&self.raise(x, upper).parts, upper, log_scale)];
        };
        let times_i = |x: &Pair<D>, basis| {
            self.device.products(&[vec![(x, &self.tables().imaginary_unit)]], basis).remove(0)
        };
        // The real part of i (x - i y) is y.
        let basis = Basis::at(BOOTSTRAP_INPUT_LEVEL.into());
        let turned = times_i(&y.parts, basis);
        let both = Linear { terms: vec![(&x.parts, 1), (&turned, -1)], constant: 0 };
        let raised = self.raise(&Ciphertext::new(self.device.combine(&both, basis), basis), upper);
        let second = times_i(&raised.parts, raised.basis);
        [&raised.parts, &second].map(|raised| self.reduce(raised, upper, log_scale)).into()
    }

    fn start_bootstrap(&self, log_period: u8, output_level: u8) -> Upper {
        assert!(log_period < self.params().spec().log_n, "the period is more than all the slots");
        self.bootstraps.fetch_add(1, Ordering::Relaxed);
        Upper { spec: self.bootstrap_spec(), output_level }
    }

    fn bootstrap_spec(&self) -> BootstrapSpec {
        self.params().spec().bootstrap.expect("the parameters have no bootstrap")
    }

    fn tables(&self) -> &Tables<D> {
        // Built outside the lock: a thread that held it could steal another bootstrap from rayon.
        self.boot.0.get().unwrap_or_else(|| {
            let tables = Tables::new(&self.device, self.bootstrap_spec());
            self.boot.0.get_or_init(|| tables)
        })
    }

    /// Slots to coefficients, the fused ModRaise, and back to slots. The result is over the
    /// extended basis, still to be rescaled, and each slot has gained a multiple of the modulus.
    fn raise(&self, x: &Ciphertext<D>, upper: Upper) -> Ciphertext<D> {
        use Divisor::{One, Rescale, Special};
        let (tables, log_n) = (self.tables(), self.params().spec().log_n);
        let down = to_coefficients(log_n);
        let mut x = self.apply_factor(x, &down[0], &tables.to_coefficients[0], Special);
        for (index, divisor) in [(1, Rescale), (2, Special), (3, Rescale)] {
            x = self.apply_factor(&x, &down[index], &tables.to_coefficients[index], divisor);
        }
        x = self.fused_mod_raise(&x, &tables.masks, upper.mod_raise());
        let up = to_slots(log_n, upper);
        for (index, divisor) in [Rescale, Rescale, One].into_iter().enumerate() {
            x = self.apply_factor(&x, &up[index], &tables.to_slots[index], divisor);
        }
        x
    }

    /// Takes the real part of what `raise` returned, and removes the multiples of the modulus.
    fn reduce(&self, raised: &Pair<D>, upper: Upper, log_scale: u8) -> Ciphertext<D> {
        let Tables { primes, sine, .. } = self.tables();
        let [high, low] = upper.relinearizations();
        let (shape, level) = (upper.conjugation(), high.level);
        let conjugation = galois::conjugation(self.params().degree());
        let real = self.add_image(raised, raised, conjugation, shape, Divisor::Rescale);
        let rescales = &primes[level + 1..=upper.mod_raise().level];
        let drift: f64 =
            rescales.iter().map(|prime| 2f64.powi(PRIME_BITS.into()) / prime).product();

        let mut values = vec![Ciphertext::new(real, Basis::at(level))];
        for step in sine.steps(primes, level, sine::INPUT_SCALE * drift, log_scale) {
            let terms: Vec<_> =
                step.terms.iter().map(|&(x, factor)| (&values[x], factor)).collect();
            let pairs: Vec<_> =
                step.products.iter().map(|&(a, b)| (&values[a], &values[b])).collect();
            let value = if pairs.is_empty() {
                self.combine(&terms, step.constant, step.level as u8, step.rescale)
            } else {
                let key = if step.level > low.level { high } else { low };
                let shape = KeyShape { level: step.level, ..key };
                self.multiply_add(&pairs, 1, &terms, step.constant, shape, step.rescale)
            };
            values.push(value);
        }
        values.pop().expect("the sine has steps")
    }
}
