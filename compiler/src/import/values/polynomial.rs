//! A polynomial for each channel.

use std::rc::Rc;

/// Coefficients, constant term first, for each channel or once for all. All have one length.
#[derive(Clone, PartialEq)]
pub struct Polynomial(Rc<[Vec<f64>]>);

/// Constants are rounded to float32, so `x * 6 * (1 / 6)` is `x` only to about this.
const ROUNDING: f64 = 2e-7;

impl Polynomial {
    pub fn new(mut channels: Vec<Vec<f64>>) -> Self {
        let length = |terms: &Vec<f64>| terms.iter().rposition(|&c| c != 0.0).map_or(1, |d| d + 1);
        let length = channels.iter().map(length).max().unwrap_or(1);
        channels.iter_mut().for_each(|terms| terms.resize(length, 0.0));
        if channels.iter().all(|terms| *terms == channels[0]) {
            channels.truncate(1);
        }
        Self(channels.into())
    }

    pub fn identity() -> Self {
        Self::new(vec![vec![0.0, 1.0]])
    }

    /// A constant for each channel, or one for all.
    pub fn constants(values: &[f64]) -> Self {
        Self::new(values.iter().map(|&value| vec![value]).collect())
    }

    pub fn degree(&self) -> usize {
        self.0[0].len() - 1
    }

    pub fn is_finite(&self) -> bool {
        self.0.iter().flatten().all(|coefficient| coefficient.is_finite())
    }

    /// The largest magnitude that any channel has at zero.
    pub fn largest_constant(&self) -> f64 {
        self.0.iter().map(|terms| terms[0].abs()).fold(0.0, f64::max)
    }

    pub fn is_identity(&self) -> bool {
        self.is_near(&Self::identity(), ROUNDING)
    }

    /// Whether each coefficient is the other's, to within a fraction of its size.
    pub fn is_near(&self, other: &Self, tolerance: f64) -> bool {
        let near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * a.abs().max(b.abs());
        self.degree() == other.degree()
            && self.is_finite()
            && other.is_finite()
            && self.pairs(other).all(|(a, b)| a.iter().zip(b).all(near))
    }

    /// The coefficients for each of this many channels, of degree 1 at least.
    pub fn coefficients(&self, channels: usize) -> Vec<Vec<f64>> {
        let mut all: Vec<_> = self.0.iter().cycle().take(channels).cloned().collect();
        all.iter_mut().for_each(|terms| terms.resize(terms.len().max(2), 0.0));
        all
    }

    /// The coefficient of one power, as a constant polynomial.
    pub fn term(&self, power: usize) -> Self {
        let term = |terms: &Vec<f64>| vec![terms.get(power).copied().unwrap_or(0.0)];
        Self::new(self.0.iter().map(term).collect())
    }

    /// For each channel, a function of the two highest coefficients, as a constant polynomial.
    pub fn leading(&self, other: &Self, function: impl Fn(f64, f64) -> f64) -> Self {
        self.zip(other, |a, b| vec![function(a[a.len() - 1], b[b.len() - 1])])
    }

    /// `scale * self + offset`.
    pub fn affine(&self, scale: f64, offset: f64) -> Self {
        self.times(&Self::constants(&[scale])).plus(&Self::constants(&[offset]))
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.zip(other, |a, b| {
            let term = |power| a.get(power).unwrap_or(&0.0) + b.get(power).unwrap_or(&0.0);
            (0..a.len().max(b.len())).map(term).collect()
        })
    }

    pub fn times(&self, other: &Self) -> Self {
        self.zip(other, |a, b| {
            let mut product = vec![0.0; a.len() + b.len() - 1];
            for (i, x) in a.iter().enumerate() {
                b.iter().zip(&mut product[i..]).for_each(|(y, sum)| *sum += x * y);
            }
            product
        })
    }

    fn zip(&self, other: &Self, function: impl Fn(&[f64], &[f64]) -> Vec<f64>) -> Self {
        Self::new(self.pairs(other).map(|(a, b)| function(a, b)).collect())
    }

    fn pairs<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (&'a [f64], &'a [f64])> {
        let pairs = self.0.iter().cycle().zip(other.0.iter().cycle());
        pairs.take(self.0.len().max(other.0.len())).map(|(a, b)| (&a[..], &b[..]))
    }
}
