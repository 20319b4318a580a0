//! The ways to write each channel's polynomial as bare products between affine maps.

use crate::algebra::Affine;
use crate::ir::{Network, Node, NodeId, Op};

/// A channel that is shifted by more than this many times its range is shrunk, or it would raise
/// the floor under the other channels' ranges.
const FAR_SHIFT: f64 = 4.0;

/// One coefficient of a polynomial.
pub fn term(terms: &[f64], power: usize) -> f64 {
    terms.get(power).copied().unwrap_or(0.0)
}

/// The highest degree of any channel.
pub fn degree(channels: &[&[f64]]) -> usize {
    channels.iter().filter_map(|terms| terms.iter().rposition(|&c| c != 0.0)).max().unwrap_or(0)
}

/// Writes the nodes of one polynomial.
pub struct Writer<'a> {
    network: &'a mut Network,
    /// Gives the new nodes their name and shape.
    like: &'a Node,
    /// `x`, `x^2`, `x^4` and so on, as far as they have been needed.
    powers: Vec<NodeId>,
}

impl<'a> Writer<'a> {
    /// A writer of a polynomial in `operand`.
    pub fn new(network: &'a mut Network, like: &'a Node, operand: NodeId) -> Self {
        Self { network, like, powers: vec![operand] }
    }

    /// `a (x + h)^2 + c - a h^2`. The factor stays outside: it may be negative or next to zero.
    pub fn complete_square(
        &mut self,
        channels: &[&[f64]],
        shifts: &[f64],
        ranges: &[f64],
    ) -> NodeId {
        let shrink = |(shift, range): (&f64, &f64)| {
            let far = FAR_SHIFT * range;
            if shift.abs() > far && *range > 0.0 { far / shift.abs() } else { 1.0 }
        };
        let factors: Vec<f64> = shifts.iter().zip(ranges).map(shrink).collect();
        let inner = factors.iter().zip(shifts).map(|(&factor, shift)| (factor, factor * shift));
        let shifted = self.affine(self.powers[0], inner);
        let square = self.push(Op::Product { gain: 0 }, [shifted; 2]);
        let outer = channels.iter().zip(shifts).zip(&factors).map(|((terms, shift), factor)| {
            (term(terms, 2) / (factor * factor), term(terms, 0) - term(terms, 2) * shift * shift)
        });
        self.affine(square, outer)
    }

    /// `a (x^2 + 2 h x) + c`. The square and the line run side by side, in one level.
    pub fn square_and_line(
        &mut self,
        channels: &[&[f64]],
        shifts: &[f64],
        factors: &[f64],
    ) -> NodeId {
        let x = self.affine(self.powers[0], factors.iter().map(|&factor| (factor, 0.0)));
        let square = self.push(Op::Product { gain: 0 }, [x; 2]);
        let line =
            self.affine(x, shifts.iter().zip(factors).map(|(h, factor)| (2.0 * h * factor, 0.0)));
        let sum = self.push(Op::Add, [square, line]);
        let outer =
            |(terms, factor): (&&[f64], &f64)| (term(terms, 2) / (factor * factor), term(terms, 0));
        self.affine(sum, channels.iter().zip(factors).map(outer))
    }

    /// `high(x) * x^m + low(x)` for the largest power of two `m`, which keeps the depth least.
    pub fn polynomial(&mut self, channels: &[&[f64]]) -> NodeId {
        let top = degree(channels);
        if top <= 1 {
            let pairs = channels.iter().map(|terms| (term(terms, 1), term(terms, 0)));
            return self.affine(self.powers[0], pairs);
        }
        let log = top.ilog2() as usize;
        while self.powers.len() <= log {
            let next = self.push(Op::Product { gain: 0 }, [self.powers[self.powers.len() - 1]; 2]);
            self.powers.push(next);
        }
        let (low, high): (Vec<_>, Vec<_>) =
            channels.iter().map(|terms| terms.split_at(terms.len().min(1 << log))).unzip();
        let is_low_constant = degree(&low) == 0;
        let constants = low.iter().map(|terms| if is_low_constant { term(terms, 0) } else { 0.0 });
        let upper = if degree(&high) == 0 {
            self.affine(self.powers[log], high.iter().map(|terms| term(terms, 0)).zip(constants))
        } else {
            let factor = self.polynomial(&high);
            let product = self.push(Op::Product { gain: 0 }, [factor, self.powers[log]]);
            self.affine(product, constants.map(|constant| (1.0, constant)))
        };
        if is_low_constant {
            return upper;
        }
        let lower = self.polynomial(&low);
        self.push(Op::Add, [upper, lower])
    }

    fn affine(&mut self, operand: NodeId, pairs: impl Iterator<Item = (f64, f64)>) -> NodeId {
        let node = Affine::per_channel(self.like.shape, pairs).into_node(&self.like.name);
        self.network.push(node, &[operand])
    }

    fn push(&mut self, op: Op, operands: [NodeId; 2]) -> NodeId {
        self.network
            .push(Node { name: self.like.name.clone(), shape: self.like.shape, op }, &operands)
    }
}
