//! Splits the offsets of diagonals into baby steps and giant steps.

use super::diagonals::Diagonal;
use super::term::distinct;

/// Cuts an offset into its signed remainder modulo `low`, and the rest. With a second cut at
/// `high`, what lies above that joins the remainder.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    low: u32,
    /// Remainders start this far below zero.
    below: u32,
    high: u32,
    modulus: u32,
    /// Whether the remainder is the baby step.
    babies_low: bool,
}

/// The representative of `value` from `-below` up, modulo a power of two.
fn reduced(value: i32, modulus: u32, below: u32) -> i32 {
    ((value + below as i32) & (modulus as i32 - 1)) - below as i32
}

fn centred(value: i32, modulus: u32) -> i32 {
    reduced(value, modulus, (modulus - 1) / 2)
}

impl Split {
    /// With remainders on both sides of zero alike.
    pub fn centred(low: u32, modulus: u32, babies_low: bool) -> Self {
        Self { low, below: (low - 1) / 2, high: modulus, modulus, babies_low }
    }

    /// Each cut with either part as the baby step, the highest cut first.
    fn all_centred(modulus: u32) -> impl Iterator<Item = Self> {
        let cuts = (0..=modulus.ilog2()).rev().map(|bits| 1 << bits);
        cuts.flat_map(move |low| [true, false].map(|is_baby| Self::centred(low, modulus, is_baby)))
    }

    /// Those, and the same with remainders that start at the lowest offset. Seven taps then fall
    /// into two runs of four, where centred remainders would need three.
    pub fn all(offsets: &[u32], modulus: u32) -> impl Iterator<Item = Self> {
        Self::all_centred(modulus).flat_map(move |split| {
            let near_zero = offsets.iter().map(|&offset| centred(offset as i32, 2 * split.low));
            let below = near_zero.min().map_or(0, |lowest| (-lowest).max(0) as u32);
            let differs = below != split.below && split.low < modulus;
            [split].into_iter().chain(differs.then_some(Self { below, ..split }))
        })
    }

    /// The same with each second cut, and with none. Three taps and two channels, say, can then
    /// be the baby steps, and the other three taps and the other channels the giant steps.
    pub fn with_second_cuts(self) -> impl Iterator<Item = Self> {
        let cuts = (self.low.ilog2() + 1..self.modulus.ilog2()).filter(move |_| self.low > 1);
        [self].into_iter().chain(cuts.map(move |bits| Self { high: 1 << bits, ..self }))
    }

    /// The baby step and the giant step.
    pub fn apply(self, offset: u32) -> (i32, i32) {
        let low = reduced(offset as i32, self.low, self.below);
        let middle = centred(offset as i32 - low, self.high);
        let ends = low + centred(offset as i32 - low - middle, self.modulus);
        if self.babies_low { (ends, middle) } else { (middle, ends) }
    }

    /// How many baby steps and giant steps other than zero these offsets take.
    pub fn rotations(self, offsets: &[u32]) -> [usize; 2] {
        let words = self.modulus.div_ceil(u64::BITS) as usize;
        let mut taken = [vec![0u64; words], vec![0; words]];
        for &offset in offsets {
            for (taken, step) in taken.iter_mut().zip(<[i32; 2]>::from(self.apply(offset))) {
                let step = step as u32 & (self.modulus - 1);
                taken[(step / u64::BITS) as usize] |= u64::from(step != 0) << (step % u64::BITS);
            }
        }
        taken.map(|taken| taken.iter().map(|word| word.count_ones() as usize).sum())
    }

    /// The centred split with the fewest rotations.
    pub fn best(diagonals: &[Diagonal], modulus: u32, longest_baby: Option<u32>) -> Self {
        let values = |of: fn(&Diagonal) -> u32| distinct(diagonals.iter().map(of).collect());
        let offsets = values(|diagonal| diagonal.offset);
        let (sources, targets) = (values(|d| d.source).len(), values(|d| d.target).len());
        let rotations = |split: &Self| {
            let [babies, giants] = split.rotations(&offsets);
            // On a tie, baby steps win: they share a decomposition.
            (babies * sources + giants * targets, giants)
        };
        let allowed =
            |split: &Self| longest_baby.is_none_or(|most| split.babies_low && split.low <= most);
        let best = Self::all_centred(modulus).filter(allowed).min_by_key(rotations);
        best.unwrap_or(Self::centred(1, modulus, true))
    }
}
