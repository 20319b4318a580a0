//! The rules of a double-hoisted transform.

use super::Problem;
use super::operands::{Operands, Place};
use crate::program::Transform;
use crate::weights::Recipe;

pub(super) fn check(transform: &Transform, known: &Operands, at: Place) -> Result<(), Problem> {
    const MOST: usize = Transform::MAX_BABIES;
    let Transform { babies, outputs, imaginary, .. } = transform;
    ensure!(babies.len() <= MOST, "it has {} baby steps, of at most {MOST}", babies.len());
    for &(input, _) in babies {
        known.scale(input, at)?;
    }
    for giants in outputs {
        let starts = giants.first().is_some_and(|giant| !giant.terms.is_empty());
        ensure!(starts, "one of its outputs starts with no terms");
    }
    for giant in transform.giants() {
        ensure!(giant.terms.len() <= MOST, "a giant step has more than {MOST} terms");
        for &(baby, plaintext) in &giant.terms {
            let Some(&(input, _)) = babies.get(baby as usize) else {
                return Err(format!("there is no baby step {baby}"));
            };
            known.product(input, plaintext, at)?;
            let index = plaintext.0;
            let twin = match known.weights.plaintexts[index as usize].recipe {
                Recipe::DiagonalPair { twin, .. } => Some(twin),
                Recipe::Rotated { .. } => return Err(format!("plaintext {index} is rotated")),
                Recipe::Diagonal { .. } | Recipe::Constant { .. } => None,
            };
            ensure!(twin == *imaginary, "plaintext {index} does not suit its imaginary parts");
        }
    }
    Ok(())
}
