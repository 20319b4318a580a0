//! Activations, of which exporters spell many out as several nodes.
//!
//! SiLU, HardSwish, Mish and GELU are each `u * g(u)` for a gate `g` that rises from 0 to 1. The
//! arithmetic around the gate is already in polynomials, so one test on their coefficients
//! finds every spelling, whatever the order of the nodes.

use std::f64::consts::{FRAC_2_PI, SQRT_2};

use super::Builder;
use crate::import::values::{Encrypted, Polynomial};
use crate::ir::{Function, GELU_CUBIC, NodeId, Op};

/// How far coefficients may differ through the rounding of an exporter's constants.
const TOLERANCE: f64 = 1e-5;

impl Builder {
    /// A function of each element, as the fewest nodes that give it.
    pub fn apply(&mut self, tensor: &Encrypted, function: Function) -> Encrypted {
        let inner = Some(&self.network[tensor.base].op).filter(|_| tensor.polynomial.is_identity());
        match (&function, inner) {
            (Function::Relu, _) => self.clip(tensor, 0.0, f32::INFINITY),
            (&Function::Clip { min, max }, _) => self.clip(tensor, min, max),
            // Dividing by a square root takes one series.
            (Function::Power(outer), Some(Op::Activation(root @ Function::Power(inner))))
                if root.is_root() && (outer * inner).fract() != 0.0 =>
            {
                let joined = Function::Power(outer * inner);
                let base = self.network.operands(tensor.base)[0];
                self.activation(&Encrypted { base, ..tensor.clone() }, joined)
            }
            _ => self.activation(tensor, function),
        }
    }

    /// Clips a tensor. A clip of a clip, as in `Min(Max(x, 0), 6)`, is one clip.
    pub fn clip(&mut self, tensor: &Encrypted, min: f32, max: f32) -> Encrypted {
        let unbounded = (f32::NEG_INFINITY, f32::INFINITY);
        if (min, max) == unbounded {
            return tensor.clone();
        }
        let inner = match self.network[tensor.base].op {
            _ if !tensor.polynomial.is_identity() => None,
            Op::Activation(Function::Relu) => Some((0.0, f32::INFINITY)),
            Op::Activation(Function::Clip { min, max }) => Some((min, max)),
            _ => None,
        };
        let mut tensor = tensor.clone();
        if inner.is_some() {
            tensor.base = self.network.operands(tensor.base)[0];
        }
        let (low, high) = inner.unwrap_or(unbounded);
        match [low, high].map(|bound| bound.max(min).min(max)) {
            [min, max] if min == max => tensor.affine(0.0, min.into()),
            [0.0, f32::INFINITY] => self.activation(&tensor, Function::Relu),
            [min, max] => self.activation(&tensor, Function::Clip { min, max }),
        }
    }

    /// The product `x * gate` as one activation, if it is one. Both have the same placement.
    pub(super) fn gated(&mut self, x: &Encrypted, gate: &Encrypted) -> Option<Encrypted> {
        let Op::Activation(function) = &self.network[gate.base].op else { return None };
        let mut operand = self.network.operands(gate.base)[0];
        let is_mish = *function == Function::Tanh
            && matches!(self.network[operand].op, Op::Activation(Function::Softplus));
        if is_mish {
            operand = self.network.operands(operand)[0];
        }
        let argument = self.in_terms_of(operand, x.base)?;
        // The gate's node holds `low + span * g(u)`.
        let (result, u, low, span) = match *function {
            _ if is_mish => (Function::Mish, argument, 0.0, 1.0),
            Function::Erf => (Function::Gelu, argument.affine(SQRT_2, 0.0), -1.0, 2.0),
            Function::Tanh => {
                (Function::GeluTanh, gelu_argument(&argument, &x.polynomial)?, -1.0, 2.0)
            }
            Function::Sigmoid => (Function::Silu, argument, 0.0, 1.0),
            Function::HardSigmoid { alpha, beta } => {
                let u = argument.affine(6.0 * f64::from(alpha), 6.0 * f64::from(beta) - 3.0);
                (Function::HardSwish, u, 0.0, 1.0)
            }
            Function::Clip { min, max } if (max - min).is_finite() => {
                let (low, span) = (f64::from(min), f64::from(max) - f64::from(min));
                let u = argument.affine(1.0, -low - span / 2.0).affine(6.0 / span, 0.0);
                (Function::HardSwish, u, low, span)
            }
            _ => return None,
        };

        let (offset, slope) = (gate.polynomial.term(0), gate.polynomial.term(1));
        let starts_at_zero =
            gate.polynomial.degree() == 1 && offset.is_near(&slope.affine(-low, 0.0), TOLERANCE);
        let ratio = x.polynomial.leading(&u, |x, u| x / u);
        if !starts_at_zero || !u.times(&ratio).is_near(&x.polynomial, TOLERANCE) {
            return None;
        }
        let activation = self.activation(&x.with_polynomial(u), result);
        let factor = ratio.times(&slope).affine(span, 0.0);
        Some(activation.with_polynomial(Polynomial::identity().times(&factor)))
    }

    /// A node as a polynomial in another, if it is one.
    fn in_terms_of(&self, node: NodeId, base: NodeId) -> Option<Polynomial> {
        match &self.network[node].op {
            _ if node == base => Some(Polynomial::identity()),
            Op::Polynomial(terms) if self.network.operands(node) == [base] => {
                Some(Polynomial::new(terms.clone()))
            }
            _ => None,
        }
    }
}

/// The multiple `u` of `x` for which `argument` is `sqrt(2 / pi) * (u + 0.044715 u^3)`.
fn gelu_argument(argument: &Polynomial, x: &Polynomial) -> Option<Polynomial> {
    let (linear, cubic) = (FRAC_2_PI.sqrt(), FRAC_2_PI.sqrt() * GELU_CUBIC);
    let u = x.times(&argument.leading(x, |argument, x| (argument / cubic).cbrt() / x));
    u.times(&u).affine(cubic, linear).times(&u).is_near(argument, TOLERANCE).then_some(u)
}
