//! Double-hoisted transforms, a few giant steps at a time.

use hyphen_kernels::{BabySteps, Ciphertext, Device, GiantSteps};
use hyphen_plans::memory::GIANT_CHUNK;
use hyphen_plans::program::{Giant, Transform};

use super::plaintexts::InRing;
use crate::Error;

impl<'a, D: Device> InRing<'a, D> {
    pub fn transform(
        &self,
        babies: &[(&'a Ciphertext<D>, u32)],
        transform: &Transform,
        level: u8,
        rescale: bool,
    ) -> Result<Vec<Ciphertext<D>>, Error> {
        let mut babies = match transform.imaginary {
            None => self.evaluator.baby_steps(babies, level),
            Some(twin) => self.evaluator.complex_baby_steps(babies, twin, level),
        };
        let giants: Vec<_> = transform.giants().collect();
        let (mut waiting, mut ready) = (&giants[..], Vec::new().into_iter());
        let mut next = || -> Result<GiantSteps<D>, Error> {
            if ready.len() == 0 {
                ready = self.next_giants(&mut babies, &mut waiting)?.into_iter();
            }
            Ok(ready.next().expect("one giant always fits in a batch"))
        };
        let output = |giants: &Vec<Giant>| {
            let mut sum = next()?;
            for _ in 1..giants.len() {
                sum = sum.then(next()?);
            }
            Ok(sum.finish(transform.imaginary.is_some(), rescale))
        };
        transform.outputs.iter().map(output).collect()
    }

    /// Takes as many giants from `waiting` as fit in memory together, and sums their terms.
    fn next_giants(
        &self,
        babies: &mut BabySteps<'a, D>,
        waiting: &mut &[&Giant],
    ) -> Result<Vec<GiantSteps<'a, D>>, Error> {
        let count = self.fitting(waiting.iter().take(GIANT_CHUNK).map(|giant| &giant.terms[..]));
        let batch;
        (batch, *waiting) = waiting.split_at(count.max(1));
        let plain = self.fetch(batch.iter().flat_map(|giant| &giant.terms).map(|term| term.1))?;
        let giants = batch.iter().map(|giant| (plain.terms(&giant.terms), giant.step));
        Ok(babies.giants(&giants.collect::<Vec<_>>(), waiting.is_empty()))
    }
}
