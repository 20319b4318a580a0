//! The instructions on plain slots, with the noise that [`hyphen_plans::noise`] predicts.
//!
//! Values are real, but noise is complex, and some instructions turn imaginary parts into real
//! ones. So each instruction runs on both parts.

use hyphen_plans::interface::Interface;
use hyphen_plans::noise;
use hyphen_plans::program::{Instruction, Transform};
use hyphen_plans::weights::PlaintextId;

use super::backend::Plain;
use super::gaussian::{Gaussian, added_variance, after_sine};
use super::slots::{Slots, add_rotated};
use crate::Error;
use crate::interpreter::{Backend, Quadratic, Step};

/// The real parts of a ciphertext's slots, and the imaginary ones.
pub(super) type Complex = [Slots; 2];

pub(super) struct Noisy<'a> {
    /// One back end for each part. Only the first one's tallies mean anything.
    pub parts: [Plain<'a>; 2],
    pub interface: &'a Interface,
    pub gaussian: Gaussian,
}

impl Noisy<'_> {
    /// A query's ciphertext, with the noise of a public key, which exceeds that of the secret one.
    pub fn encrypt(&self, slots: Slots) -> Complex {
        let log_n = self.interface.input.packed.layout.log_n();
        let variance = noise::at_scale(noise::rounding(log_n), slots.scale);
        self.perturbed(real(slots), log_n, variance)
    }

    fn perturbed(&self, mut x: Complex, log_n: u8, variance: f64) -> Complex {
        for part in &mut x {
            self.gaussian.add(&mut part.values, 1 << (log_n - 1), variance);
        }
        x
    }

    /// Runs `work` on each part, and adds the instruction's own noise to the results.
    fn both(
        &self,
        at: Step,
        work: impl Fn(&Plain, usize) -> Result<Vec<Slots>, Error>,
    ) -> Result<Vec<Complex>, Error> {
        let results = work(&self.parts[0], 0)?.into_iter().zip(work(&self.parts[1], 1)?);
        Ok(results.map(|parts| self.result(parts.into(), at)).collect())
    }

    /// The same for an instruction with one result.
    fn single(
        &self,
        at: Step,
        work: impl Fn(&Plain, usize) -> Result<Slots, Error>,
    ) -> Result<Complex, Error> {
        Ok(self.result([work(&self.parts[0], 0)?, work(&self.parts[1], 1)?], at))
    }

    fn result(&self, x: Complex, at: Step) -> Complex {
        self.perturbed(x, at.instruction.log_n, added_variance(at.instruction, self.special(at)))
    }

    fn special(&self, at: Step) -> u8 {
        self.interface.rings[self.interface.ring_index(at.instruction.log_n)].params.special
    }
}

fn real(slots: Slots) -> Complex {
    let zero = Slots { values: vec![0.0], ..slots };
    [slots, zero]
}

/// One part of each term.
fn part_of<'a, T: Copy>(terms: &[(&'a Complex, T)], part: usize) -> Vec<(&'a Slots, T)> {
    terms.iter().map(|&(x, other)| (&x[part], other)).collect()
}

/// Real parts with some imaginary noise among them. That noise is symmetric, so signs do not matter.
fn mixed(real: &Slots, imaginary: &Slots) -> Slots {
    let mut sum = real.clone();
    add_rotated(&mut sum.values, &imaginary.values, 0, 1.0);
    sum
}

impl Backend for Noisy<'_> {
    type Value = Complex;

    fn rotate(&self, x: &Complex, steps: &[u32], at: Step) -> Result<Vec<Complex>, Error> {
        self.both(at, |plain, part| plain.rotate(&x[part], steps, at))
    }

    fn rotate_sum(&self, terms: &[(&Complex, u32)], at: Step) -> Result<Complex, Error> {
        self.single(at, |plain, part| plain.rotate_sum(&part_of(terms, part), at))
    }

    fn products(
        &self,
        sums: &[Vec<(&Complex, PlaintextId)>],
        at: Step,
    ) -> Result<Vec<Complex>, Error> {
        self.both(at, |plain, part| {
            plain.products(&sums.iter().map(|sum| part_of(sum, part)).collect::<Vec<_>>(), at)
        })
    }

    fn combine(
        &self,
        terms: &[(&Complex, i128)],
        constant: i128,
        at: Step,
    ) -> Result<Complex, Error> {
        self.single(at, |plain, part| plain.combine(&part_of(terms, part), [constant, 0][part], at))
    }

    fn add_plain(&self, [x, y]: &Complex, id: PlaintextId, at: Step) -> Result<Complex, Error> {
        Ok([self.parts[0].add_plain(x, id, at)?, y.clone()])
    }

    /// It leaves out the product of two imaginary parts, which is the square of the noise.
    fn multiply(&self, form: &Quadratic<Complex>, at: Step) -> Result<Complex, Error> {
        self.single(at, |plain, part| {
            let products = form.products.iter().flat_map(|([a, b], [c, d])| match part {
                0 => vec![(a, c)],
                _ => vec![(a, d), (b, c)],
            });
            let (products, terms) = (products.collect(), part_of(&form.terms, part));
            let (multiplier, constant) = (form.multiplier, [form.constant, 0][part]);
            plain.multiply(&Quadratic { products, multiplier, terms, constant }, at)
        })
    }

    fn transform(
        &self,
        babies: &[(&Complex, u32)],
        transform: &Transform,
        at: Step,
    ) -> Result<Vec<Complex>, Error> {
        let &Instruction { log_n, level, .. } = at.instruction;
        let key_error = noise::key_error(log_n, level, self.special(at));
        let twin = transform.imaginary.map(|_| noise::key_switch(log_n, level, self.special(at)));
        let switched = babies.iter().map(|&(x, step)| {
            let variance = f64::from(step != 0) * key_error + twin.unwrap_or(0.0);
            self.perturbed(x.clone(), log_n, noise::at_scale(variance, x[0].scale))
        });
        let switched: Vec<_> = switched.collect();
        let run = |plain: &Plain, inputs: Vec<&Slots>| {
            let babies = inputs.into_iter().zip(babies.iter().map(|baby| baby.1));
            plain.transform(&babies.collect::<Vec<_>>(), transform, at)
        };
        if twin.is_none() {
            return self
                .both(at, |plain, part| run(plain, switched.iter().map(|x| &x[part]).collect()));
        }
        // Both parts of the input reach the result, whose own imaginary parts cancel.
        let inputs: Vec<_> = switched.iter().map(|[x, y]| mixed(x, y)).collect();
        let results = run(&self.parts[0], inputs.iter().collect())?;
        Ok(results.into_iter().map(|x| self.result(real(x), at)).collect())
    }

    fn change_ring(&self, x: &Complex, from: u8, at: Step) -> Result<Complex, Error> {
        self.single(at, |plain, part| plain.change_ring(&x[part], from, at))
    }

    /// A bootstrap keeps real parts. In a pair, those of each include the other's imaginary ones.
    fn bootstrap(
        &self,
        x: &Complex,
        partner: Option<&Complex>,
        _: u8,
        at: Step,
    ) -> Result<Vec<Complex>, Error> {
        let first = partner.map_or_else(|| x[0].clone(), |y| mixed(&x[0], &y[1]));
        let second = partner.map(|y| mixed(&y[0], &x[1]));
        // Noise has no period.
        let results =
            self.parts[0].bootstrap(&first, second.as_ref(), at.instruction.log_n - 1, at)?;
        let distorted = results.into_iter().map(|mut x| {
            x.values.iter_mut().for_each(|value| *value = after_sine(*value));
            self.result(real(x), at)
        });
        Ok(distorted.collect())
    }
}
