//! The double-hoisted forms of a transform.
//!
//! Baby steps then skip their ModDown, so many more of them pay, and giant steps follow Horner's
//! rule, so they share a few keys. Half of the diagonals can also ride in the imaginary parts.

use super::bsgs::{Bsgs, Hoisting};
use super::split::Split;
use super::term::distinct;

/// Each baby step needs a key, and is held over the extended basis until the products are done.
const MOST_BABY_STEPS: usize = 36;
const MOST_HELD: usize = 80;
/// Giant steps lie on a lattice, whose neighbours differ in about this many ways.
const HORNER_KEYS: usize = 2;

/// What a transform runs. Steps of zero count only among `factors` and `sums`.
#[derive(Clone, Copy, Debug)]
pub struct Tally {
    pub hoisting: Hoisting,
    /// Ciphertexts that are decomposed for their baby steps.
    pub sources: usize,
    pub babies: usize,
    pub factors: usize,
    pub products: usize,
    pub sums: usize,
    pub giants: usize,
    /// Ciphertexts that end with a ModDown.
    pub targets: usize,
    pub keys: usize,
}

/// One double-hoisted form, counted but not yet built.
#[derive(Clone, Copy, Debug)]
pub struct DoubleHoisting {
    split: Split,
    pub tally: Tally,
}

impl Tally {
    pub fn of(transform: &Bsgs) -> Self {
        let moving = |pairs: &[(u32, u32)]| {
            let moving: Vec<_> = pairs.iter().filter(|pair| pair.1 != 0).collect();
            (moving.chunk_by(|a, b| a.0 == b.0).count(), moving.len())
        };
        let ((sources, babies), (targets, giants)) =
            (moving(&transform.babies), moving(&transform.giants));
        Self {
            hoisting: transform.hoisting,
            sources,
            babies,
            factors: transform.babies.len(),
            products: transform.terms.len(),
            sums: transform.giants.len(),
            giants,
            targets,
            keys: distinct(transform.steps()).len(),
        }
    }

    /// Conjugations included.
    pub fn rotations(&self) -> usize {
        let imaginary = self.hoisting.imaginary().map_or(0, |_| self.sources + self.targets);
        self.babies + self.giants + imaginary
    }
}

impl DoubleHoisting {
    /// The forms that no other beats in both baby steps and giant steps.
    /// Second cuts take long to try, and save a rotation or so.
    pub fn all(transform: &Bsgs, second_cuts: bool) -> Vec<Self> {
        if transform.shared_bits > 0 || transform.steps().is_empty() {
            return Vec::new();
        }
        let offsets =
            distinct(transform.terms.iter().map(|&term| transform.offset(term)).collect());
        let half = transform.modulus / 2;
        let mut forms = Self::over(transform, &offsets, offsets.len(), None, second_cuts);
        if half > 0 {
            let halved = distinct(offsets.iter().map(|offset| offset % half).collect());
            if halved.len() < offsets.len() {
                forms.extend(Self::over(
                    transform,
                    &halved,
                    offsets.len(),
                    Some(half),
                    second_cuts,
                ));
            }
        }
        forms
    }

    /// The forms that run `offsets` in place of the transform's `whole` number of them.
    fn over(
        transform: &Bsgs,
        offsets: &[u32],
        whole: usize,
        imaginary: Option<u32>,
        second_cuts: bool,
    ) -> Vec<Self> {
        let ciphertexts = |pairs: &[(u32, u32)]| pairs.chunk_by(|a, b| a.0 == b.0).count();
        let (sources, targets) = (ciphertexts(&transform.babies), ciphertexts(&transform.giants));
        let form = |split: Split| {
            let [babies, giants] = split.rotations(offsets);
            let tally = Tally {
                hoisting: Hoisting::Double { imaginary },
                sources,
                babies: babies * sources,
                factors: (babies + 1) * sources,
                products: (transform.terms.len() * offsets.len()).div_ceil(whole),
                sums: (giants + 1) * targets,
                giants: giants * targets,
                targets,
                keys: babies + giants.min(HORNER_KEYS) + imaginary.map_or(0, |_| 2),
            };
            let fits = babies < MOST_BABY_STEPS && tally.factors <= MOST_HELD;
            fits.then_some(Self { split, tally })
        };
        let splits = Split::all(offsets, imaginary.unwrap_or(transform.modulus));
        let most = if second_cuts { usize::MAX } else { 1 };
        let splits = splits.flat_map(|split| split.with_second_cuts().take(most));
        let mut forms: Vec<_> = splits.filter_map(form).collect();
        forms.sort_by_key(|form| (form.tally.babies, form.tally.giants));
        forms.dedup_by(|more_babies, kept| more_babies.tally.giants >= kept.tally.giants);
        forms
    }

    pub fn build(&self, transform: &Bsgs) -> Bsgs {
        transform.split_again(self.split, self.tally.hoisting)
    }
}
