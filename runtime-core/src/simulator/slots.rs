//! Plain slots in the place of a ciphertext.

use hyphen_kernels::PRIME_BITS;

/// One period of a ciphertext's slots, with the level and scale that it would have.
#[derive(Clone)]
pub(crate) struct Slots {
    /// A power of two of them, already divided by the scale.
    pub values: Vec<f64>,
    pub level: u8,
    pub scale: u8,
}

impl Slots {
    /// Turns slots that overflow their modulus into garbage, and says whether they did.
    pub fn wrap(&mut self) -> bool {
        let bits = i32::from(PRIME_BITS) * (i32::from(self.level) + 1) - 1 - i32::from(self.scale);
        // The cap keeps the product of two garbage values finite.
        let half_modulus = 2f64.powi(bits.min(400));
        // It is coefficients that wrap round, and the mean magnitude of the slots bounds them.
        if magnitude(&self.values) / (self.values.len() as f64) < half_modulus {
            return false;
        }
        for (slot, value) in self.values.iter_mut().enumerate() {
            *value = half_modulus * scramble(value.to_bits() ^ slot as u64);
        }
        true
    }

    /// Whether the slots repeat every `period`, apart from rounding.
    pub fn repeats(&self, period: usize) -> bool {
        let largest = self.values.iter().fold(1.0, |largest, value| value.abs().max(largest));
        let mut pairs = self.values.iter().zip(self.values.iter().skip(period));
        pairs.all(|(a, b)| (a - b).abs() <= 1e-9 * largest)
    }
}

/// Makes `sum` at least `period` long, by repeating it.
fn widen(sum: &mut Vec<f64>, period: usize) {
    while sum.len() < period {
        sum.extend_from_within(..);
    }
}

/// `x`, rotated left by `step`.
pub(super) fn rotated<T: Copy>(x: &[T], step: u32) -> Vec<T> {
    let (front, back) = x.split_at(step as usize % x.len());
    [back, front].concat()
}

/// What `x` becomes in a ring with this many slots: the mean of the stretches that fall together.
pub(super) fn folded(x: &[f64], slots: usize) -> Vec<f64> {
    let (mut mean, share) = (vec![0.0], 1.0 / x.len().div_ceil(slots) as f64);
    x.chunks(slots).for_each(|stretch| add_rotated(&mut mean, stretch, 0, share));
    mean
}

/// Adds `factor` times `x`, rotated left by `step`.
pub(super) fn add_rotated(sum: &mut Vec<f64>, x: &[f64], step: u32, factor: f64) {
    widen(sum, x.len());
    let (front, back) = x.split_at(step as usize % x.len());
    for period in sum.chunks_exact_mut(x.len()) {
        let (first, second) = period.split_at_mut(back.len());
        for (sum, x) in [(first, back), (second, front)] {
            sum.iter_mut().zip(x).for_each(|(sum, x)| *sum += factor * x);
        }
    }
}

/// Adds the slot-by-slot product of each pair. Several at once share one pass over `sum`.
pub(super) fn add_products<T: Copy + Into<f64>, const N: usize>(
    sum: &mut Vec<f64>,
    pairs: [(&[f64], &[T]); N],
) {
    let periods = || pairs.iter().flat_map(|(x, y)| [x.len(), y.len()]);
    widen(sum, periods().max().unwrap_or(1));
    let run = periods().min().unwrap_or(1);
    for (index, sum) in sum.chunks_exact_mut(run).enumerate() {
        let start = |period: usize| (index * run) & (period - 1);
        let pieces = pairs.map(|(x, y)| (&x[start(x.len())..], &y[start(y.len())..]));
        add_run(sum, pieces);
    }
}

fn add_run<T: Copy + Into<f64>, const N: usize>(sum: &mut [f64], pairs: [(&[f64], &[T]); N]) {
    let length = sum.len();
    // Checking every length here lets the loop vectorise.
    assert!(pairs.iter().all(|(x, y)| x.len() >= length && y.len() >= length));
    for (slot, sum) in sum.iter_mut().enumerate() {
        *sum = pairs.iter().fold(*sum, |sum, (x, y)| sum + x[slot] * y[slot].into());
    }
}

/// The sum of absolute values, in lanes so that it vectorises.
fn magnitude(values: &[f64]) -> f64 {
    let mut lanes = [0.0; 8];
    for chunk in values.chunks(8) {
        lanes.iter_mut().zip(chunk).for_each(|(lane, value)| *lane += value.abs());
    }
    lanes.iter().sum()
}

/// A value in -1..1 that bears no relation to `bits`.
fn scramble(bits: u64) -> f64 {
    let round = |bits: u64| (bits ^ bits >> 31).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    round(round(round(bits))) as i64 as f64 / 2f64.powi(63)
}
