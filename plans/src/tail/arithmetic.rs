//! What the client's steps are made of: axes, and exact operations on one value or two.

use serde::{Deserialize, Serialize};

/// One axis of a row-major tensor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axis {
    /// Its size.
    pub length: usize,
    /// The product of the sizes after it.
    pub stride: usize,
}

/// An operation on two values. A comparison gives 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Binary {
    /// The sum.
    Add,
    /// The product.
    Mul,
    /// The quotient.
    Div,
    /// The remainder, with the divisor's sign.
    Mod,
    /// The first to the power of the second.
    Pow,
    /// The larger.
    Max,
    /// The smaller.
    Min,
    /// Whether the first is smaller.
    Less,
    /// Whether they are the same.
    Equal,
}

/// A way to a whole number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Rounding {
    /// Down.
    Floor,
    /// Up.
    Ceil,
    /// To the nearest, and from a tie to the even one.
    Nearest,
    /// Towards zero.
    Trunc,
    /// To -1, 0 or 1.
    Sign,
}

impl Axis {
    /// The positions of each run of values along this axis.
    pub(super) fn lanes(
        self,
        count: usize,
    ) -> impl Iterator<Item = impl Iterator<Item = usize> + Clone> {
        let Self { length, stride } = self;
        (0..count / length).map(move |lane| {
            let start = lane / stride * stride * length + lane % stride;
            (0..length).map(move |step| start + step * stride)
        })
    }
}

impl Binary {
    pub(super) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Mod => a - b * (a / b).floor(),
            Self::Pow => a.powf(b),
            Self::Max => a.max(b),
            Self::Min => a.min(b),
            Self::Less => f64::from(a < b),
            Self::Equal => f64::from(a == b),
        }
    }

    /// Whether it gives 1 or 0.
    pub fn compares(self) -> bool {
        matches!(self, Self::Less | Self::Equal)
    }
}

impl Rounding {
    pub(super) fn apply(self, x: f32) -> f32 {
        match self {
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Nearest => x.round_ties_even(),
            Self::Trunc => x.trunc(),
            Self::Sign => f32::from(x > 0.0) - f32::from(x < 0.0),
        }
    }
}
