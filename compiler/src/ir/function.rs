//! The elementwise functions that are not polynomials, and all that the passes know of each.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI};

/// The weight of the cube in GELU's tanh formula.
pub const GELU_CUBIC: f64 = 0.044715;

/// An elementwise function that is not a polynomial.
#[derive(Clone, Debug, PartialEq)]
pub enum Function {
    /// `max(x, 0)`.
    Relu,
    /// The slope below zero: one for all channels (LeakyReLU), or one for each (PReLU).
    Leaky(Vec<f32>),
    /// Either bound may be infinite.
    Clip {
        /// The lower bound.
        min: f32,
        /// The upper bound.
        max: f32,
    },
    /// `1 / (1 + e^-x)`.
    Sigmoid,
    /// The hyperbolic tangent.
    Tanh,
    /// `x` times its sigmoid.
    Silu,
    /// `x` times the normal distribution function of `x`.
    Gelu,
    /// GELU by its tanh formula.
    GeluTanh,
    /// `alpha * x + beta`, clipped to 0..1.
    HardSigmoid {
        /// The slope.
        alpha: f32,
        /// The value at zero.
        beta: f32,
    },
    /// `x` times `x / 6 + 1 / 2`, the latter clipped to 0..1.
    HardSwish,
}

impl Function {
    /// The function's value at `x`, in one channel.
    #[inline]
    pub fn at(&self, channel: usize, x: f64) -> f64 {
        match self {
            Self::Relu => x.max(0.0),
            Self::Leaky(slopes) => {
                x.max(0.0) + f64::from(slopes[channel.min(slopes.len() - 1)]) * x.min(0.0)
            }
            Self::Clip { min, max } => x.max(f64::from(*min)).min(f64::from(*max)),
            Self::Sigmoid => 1.0 / (1.0 + (-x).exp()),
            Self::Tanh => x.tanh(),
            Self::Silu => x / (1.0 + (-x).exp()),
            Self::Gelu => 0.5 * x * (1.0 + libm::erf(x * FRAC_1_SQRT_2)),
            Self::GeluTanh => {
                0.5 * x * (1.0 + (FRAC_2_PI.sqrt() * (x + GELU_CUBIC * x.powi(3))).tanh())
            }
            Self::HardSigmoid { alpha, beta } => {
                (f64::from(*alpha) * x + f64::from(*beta)).clamp(0.0, 1.0)
            }
            Self::HardSwish => x * (x / 6.0 + 0.5).clamp(0.0, 1.0),
        }
    }

    /// The function of every element of a tensor whose channels hold `plane` elements.
    pub fn apply(&self, tensor: &[f32], plane: usize) -> Vec<f32> {
        if *self == Self::Relu {
            return tensor.iter().map(|x| x.max(0.0)).collect();
        }
        let mut output = tensor.to_vec();
        for (channel, values) in output.chunks_mut(plane).enumerate() {
            values.iter_mut().for_each(|x| *x = self.at(channel, f64::from(*x)) as f32);
        }
        output
    }

    /// What messages call it.
    pub fn label(&self) -> &'static str {
        match self {
            Self::Relu => "ReLU",
            Self::Leaky(slopes) if slopes[..] == [-1.0] => "the absolute value (Abs, MaxPool)",
            Self::Leaky(_) => "LeakyReLU",
            Self::Clip { .. } => "Clip",
            Self::Sigmoid => "Sigmoid",
            Self::Tanh => "Tanh",
            Self::Silu => "SiLU",
            Self::Gelu | Self::GeluTanh => "GELU",
            Self::HardSigmoid { .. } => "HardSigmoid",
            Self::HardSwish => "HardSwish",
        }
    }

    /// A bound on the magnitude of its slope.
    pub fn lipschitz(&self) -> f64 {
        match self {
            Self::Relu | Self::Clip { .. } | Self::Tanh => 1.0,
            Self::Leaky(slopes) => slopes.iter().fold(1.0, |most, s| s.abs().max(most)).into(),
            Self::Sigmoid => 0.25,
            Self::Silu => 1.1,
            Self::Gelu | Self::GeluTanh => 1.13,
            Self::HardSigmoid { alpha, .. } => f64::from(alpha.abs()),
            Self::HardSwish => 1.5,
        }
    }

    /// Whether it never falls.
    pub fn is_monotone(&self) -> bool {
        match self {
            Self::Relu | Self::Clip { .. } | Self::Sigmoid | Self::Tanh => true,
            Self::Leaky(slopes) => slopes.iter().all(|&slope| slope >= 0.0),
            Self::HardSigmoid { alpha, .. } => *alpha >= 0.0,
            Self::Silu | Self::Gelu | Self::GeluTanh | Self::HardSwish => false,
        }
    }

    /// Whether `f(k x) = k f(x)` for positive `k`.
    pub fn is_homogeneous(&self) -> bool {
        match *self {
            Self::Relu | Self::Leaky(_) => true,
            Self::Clip { min, max } => {
                [min, max].iter().all(|end| *end == 0.0 || end.is_infinite())
            }
            _ => false,
        }
    }

    /// Where its slope may jump, which is where a polynomial errs most.
    pub fn corners(&self) -> [f32; 2] {
        match *self {
            Self::Clip { min, max } => [min, max],
            Self::HardSigmoid { alpha, beta } => [-beta / alpha, (1.0 - beta) / alpha],
            Self::HardSwish => [-3.0, 3.0],
            _ => [0.0; 2],
        }
    }
}
