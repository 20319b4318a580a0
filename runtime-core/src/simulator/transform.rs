//! A baby-step giant-step product on plain slots.

use hyphen_plans::program::{Giant, Transform};
use rayon::prelude::*;

use super::plaintexts::Plaintexts;
use super::slots::{add_products, add_rotated, rotated};

/// The slots of a baby step, as the plaintexts meet them.
pub(super) enum Baby {
    Real(Vec<f64>),
    /// Twice the real parts and minus twice the imaginary ones. Their products with a plaintext's
    /// two parts add up to the complex product plus its conjugate.
    Complex([Vec<f64>; 2]),
}

impl Baby {
    /// `x`, or `x + i * rotate(x, twin)`, rotated by `step`.
    pub fn new(x: &[f64], step: u32, twin: Option<u32>) -> Self {
        let Some(twin) = twin else { return Self::Real(rotated(x, step)) };
        Self::Complex([(step, 2.0), (step + twin, -2.0)].map(|(step, factor)| {
            let mut part = vec![0.0];
            add_rotated(&mut part, x, step, factor);
            part
        }))
    }
}

/// The slots of each output.
pub(super) fn outputs(
    transform: &Transform,
    babies: &[Baby],
    plaintexts: Plaintexts,
    parallel: bool,
) -> Vec<Vec<f64>> {
    let sum = |giant| sum(giant, babies, plaintexts);
    let output = |giants: &[Giant], sums: Vec<Vec<f64>>| {
        giants.iter().zip(sums).fold(vec![0.0], |total, (giant, mut sum)| {
            add_rotated(&mut sum, &total, 0, 1.0);
            rotated(&sum, giant.step)
        })
    };
    let each = transform.outputs.iter().map(|giants| match parallel {
        true => output(giants, giants.par_iter().map(sum).collect()),
        false => output(giants, giants.iter().map(sum).collect()),
    });
    each.collect()
}

fn sum(giant: &Giant, babies: &[Baby], plaintexts: Plaintexts) -> Vec<f64> {
    let (mut sum, mut real_terms) = (vec![0.0], Vec::new());
    for &(baby, id) in &giant.terms {
        match &babies[baby as usize] {
            Baby::Real(x) => real_terms.push((&x[..], id)),
            Baby::Complex([x, y]) => {
                let plain = plaintexts.get(id);
                let (real, imaginary) = plain.split_at(plain.len() / 2);
                add_products(&mut sum, [(x, real), (y, imaginary)]);
            }
        }
    }
    add_rotated(&mut sum, &plaintexts.sum(&real_terms), 0, 1.0);
    sum
}
