//! Splits the offsets of diagonals into baby steps and giant steps.

use super::diagonals::Diagonal;
use super::term::distinct;

/// Cuts an offset into its signed remainder modulo `low`, and the rest.
#[derive(Clone, Copy)]
pub struct Split {
    pub low: u32,
    pub modulus: u32,
    /// Whether the remainder is the baby step.
    pub babies_low: bool,
}

impl Split {
    /// The baby step and the giant step.
    pub fn apply(self, offset: u32) -> (i32, i32) {
        let centred = |value: i32, modulus: u32| {
            let below = (modulus as i32 - 1) / 2;
            (value + below).rem_euclid(modulus as i32) - below
        };
        let low = centred(offset as i32, self.low);
        let high = centred(offset as i32 - low, self.modulus);
        if self.babies_low { (low, high) } else { (high, low) }
    }

    /// The split with the fewest rotations.
    pub fn best(diagonals: &[Diagonal], modulus: u32, longest_baby: Option<u32>) -> Self {
        let values = |of: fn(&Diagonal) -> u32| distinct(diagonals.iter().map(of).collect());
        let offsets = values(|diagonal| diagonal.offset);
        let (sources, targets) = (values(|d| d.source).len(), values(|d| d.target).len());
        let rotations = |split: &Self| {
            let (babies, giants): (Vec<_>, Vec<_>) =
                offsets.iter().map(|&offset| split.apply(offset)).unzip();
            let count = |steps: Vec<i32>| distinct(steps).iter().filter(|&&s| s != 0).count();
            let giants = count(giants) * targets;
            // On a tie, baby steps win: they share a decomposition.
            (count(babies) * sources + giants, giants)
        };
        let cuts = (0..=modulus.ilog2()).rev().map(|bits| 1 << bits);
        let splits = cuts.flat_map(|low| [true, false].map(|babies_low| (low, babies_low)));
        let splits = splits.map(|(low, babies_low)| Self { low, modulus, babies_low });
        let allowed =
            |split: &Self| longest_baby.is_none_or(|most| split.babies_low && split.low <= most);
        splits.filter(allowed).min_by_key(rotations).unwrap_or(Self {
            low: 1,
            modulus,
            babies_low: true,
        })
    }
}
