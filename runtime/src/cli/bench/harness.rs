//! Keys, inputs and a stopwatch.

use std::time::Instant;

use hyphen_kernels::device::Device;
use hyphen_kernels::{
    Ciphertext, Cpu, Error, EvalKeys, Evaluator, KeyNeeds, ParamSpec, Params, SecretKey,
};

/// Makes the device for a parameter set.
pub(super) type Open<'a, D> = &'a dyn Fn(&Params) -> Result<D, Error>;

/// A client and a server with their keys.
pub(super) struct Harness<D: Device> {
    secret: SecretKey,
    pub evaluator: Evaluator<D>,
}

impl<D: Device> Harness<D> {
    pub fn new(spec: ParamSpec, needs: &KeyNeeds, open: Open<D>) -> Result<Self, Error> {
        let params = Params::new(spec)?;
        let device = open(&params)?;
        let secret = SecretKey::generate(&Cpu::new(&params)?)?;
        let keys = EvalKeys::generate(&device, &secret, needs, |_| ())?;
        let evaluator = Evaluator::new(device, keys);
        evaluator.prepare_bootstrap();
        Ok(Self { secret, evaluator })
    }

    /// Fills every slot with a number spread evenly over [-1, 1], the same for the same seed.
    pub fn values(&self, seed: u64) -> Vec<f64> {
        let next = |state: u64| state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let states = std::iter::successors(Some(next(seed + 1)), |&state| Some(next(state)));
        let value = |state: u64| state as i64 as f64 / i64::MAX as f64;
        states.take(self.evaluator.params().slots()).map(value).collect()
    }

    pub fn encrypt(
        &self,
        values: &[f64],
        level: u8,
        log_scale: u8,
    ) -> Result<Ciphertext<D>, Error> {
        Ok(self.evaluator.upload(&self.secret.encrypt(values, level, log_scale.into())?))
    }

    pub fn decrypt(&self, x: &Ciphertext<D>, log_scale: u8) -> Result<Vec<f64>, Error> {
        Ok(self.secret.decrypt(&self.evaluator.download(x, x.level())?, log_scale.into()))
    }

    /// Calls `operation` `runs` times. Returns the seconds of each, sorted, and the last result.
    pub fn time<T>(
        &self,
        runs: usize,
        mut operation: impl FnMut() -> T,
    ) -> Result<(Vec<f64>, T), Error> {
        let mut seconds = Vec::with_capacity(runs);
        self.evaluator.device().sync()?;
        loop {
            let start = Instant::now();
            let result = operation();
            self.evaluator.device().sync()?;
            seconds.push(start.elapsed().as_secs_f64());
            if seconds.len() >= runs {
                seconds.sort_by(f64::total_cmp);
                return Ok((seconds, result));
            }
        }
    }
}
