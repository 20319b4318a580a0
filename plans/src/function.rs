//! The elementwise functions that are not polynomials, and all that the compiler knows of each.
//! The server gets a polynomial in place of one; the client runs it as it is.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI};

use serde::{Deserialize, Serialize};

/// The weight of the cube in GELU's tanh formula.
pub const GELU_CUBIC: f64 = 0.044715;

/// An elementwise function that is not a polynomial.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
    /// `gain * x` above zero, and `gain * alpha * (e^(x / width) - 1)` below: ELU, SELU and CELU.
    Elu {
        /// The slope above zero.
        gain: f32,
        /// How far it falls, before the gain.
        alpha: f32,
        /// Above zero.
        width: f32,
    },
    /// `ln(1 + e^x)`.
    Softplus,
    /// `x / (1 + |x|)`.
    Softsign,
    /// `x` times the hyperbolic tangent of its Softplus.
    Mish,
    /// The error function.
    Erf,
    /// `e^x`.
    Exp,
    /// The natural logarithm.
    Log,
    /// `x` to this power, such as a root or a reciprocal.
    Power(f32),
    /// The sine.
    Sin,
    /// The cosine.
    Cos,
    /// The inverse of the tangent.
    Atan,
    /// The inverse of the hyperbolic sine.
    Asinh,
}

impl Function {
    /// The absolute value.
    pub fn abs() -> Self {
        Self::Leaky(vec![-1.0])
    }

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
            &Self::Elu { gain, alpha, width } => {
                let below = || f64::from(alpha) * (x / f64::from(width)).exp_m1();
                f64::from(gain) * if x > 0.0 { x } else { below() }
            }
            Self::Softplus => x.max(0.0) + (-x.abs()).exp().ln_1p(),
            Self::Softsign => x / (1.0 + x.abs()),
            Self::Mish => x * Self::Softplus.at(0, x).tanh(),
            Self::Erf => libm::erf(x),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Power(exponent) => x.powf(f64::from(*exponent)),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Atan => x.atan(),
            Self::Asinh => x.asinh(),
        }
    }

    /// The same, but a root is zero below zero, where noise may take its operand.
    pub fn continued(&self, x: f64) -> f64 {
        self.at(0, if self.is_root() { x.max(0.0) } else { x })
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
            Self::Elu { .. } => "ELU",
            Self::Softplus => "Softplus",
            Self::Softsign => "Softsign",
            Self::Mish => "Mish",
            Self::Erf => "Erf",
            Self::Exp => "Exp",
            Self::Log => "Log",
            Self::Power(0.5) => "Sqrt",
            Self::Power(-0.5) => "1 / Sqrt",
            Self::Power(-1.0) => "Reciprocal",
            Self::Power(_) => "Pow",
            Self::Sin => "Sin",
            Self::Cos => "Cos",
            Self::Atan => "Atan",
            Self::Asinh => "Asinh",
        }
    }

    /// A bound on the magnitude of its slope, if it has one.
    pub fn lipschitz(&self) -> Option<f64> {
        Some(match self {
            Self::Relu | Self::Clip { .. } | Self::Tanh | Self::Softplus | Self::Softsign => 1.0,
            Self::Sin | Self::Cos | Self::Atan | Self::Asinh => 1.0,
            Self::Leaky(slopes) => slopes.iter().fold(1.0, |most, s| s.abs().max(most)).into(),
            Self::Sigmoid => 0.25,
            Self::Silu | Self::Mish => 1.1,
            Self::Gelu | Self::GeluTanh | Self::Erf => 1.13,
            Self::HardSigmoid { alpha, .. } => f64::from(alpha.abs()),
            Self::HardSwish => 1.5,
            Self::Elu { gain, alpha, width } => {
                (gain.abs() * (alpha / width).abs().max(1.0)).into()
            }
            Self::Exp | Self::Log | Self::Power(_) => return None,
        })
    }

    /// The most that it changes between two points of an interval that are this far apart.
    pub fn largest_change(&self, [low, high]: [f64; 2], distance: f64) -> f64 {
        self.lipschitz().map(|slope| slope * distance).unwrap_or_else(|| {
            // The others curve only one way, so they are steepest at an end.
            let (low, at) = (if self.is_root() { low.max(0.0) } else { low }, |x| self.at(0, x));
            let step = distance.min(high - low);
            (at(low + step) - at(low)).abs().max((at(high) - at(high - step)).abs())
        })
    }

    /// Whether it is infinite at zero.
    pub fn has_pole(&self) -> bool {
        matches!(self, Self::Log | Self::Power(..0.0))
    }

    /// Whether it is a positive power that has no value below zero.
    pub fn is_root(&self) -> bool {
        matches!(self, Self::Power(exponent) if *exponent > 0.0 && exponent.fract() != 0.0)
    }

    /// Whether it never falls.
    pub fn is_monotone(&self) -> bool {
        match self {
            Self::Relu | Self::Clip { .. } | Self::Sigmoid | Self::Tanh => true,
            Self::Leaky(slopes) => slopes.iter().all(|&slope| slope >= 0.0),
            Self::HardSigmoid { alpha, .. } => *alpha >= 0.0,
            Self::Softplus | Self::Softsign | Self::Erf | Self::Atan | Self::Asinh => true,
            Self::Exp | Self::Log => true,
            Self::Elu { gain, alpha, .. } => gain.min(*alpha) >= 0.0,
            Self::Silu | Self::Gelu | Self::GeluTanh | Self::HardSwish | Self::Mish => false,
            Self::Power(_) | Self::Sin | Self::Cos => false,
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
