//! A linear layer as a list of phases, each with its level and scale.
//!
//! The solver prices this list and lowering emits it, so the two cannot disagree.

use super::position::Scale;
use crate::packing::{Bsgs, Method, RotateAndSum};

/// Where a linear layer's mask, if it has one, gets its precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Masking {
    /// From a prime of its own, as in the paper.
    OwnLevel,
    /// From half of the weights' prime.
    SharedLevel,
}

/// When products are rescaled, if rotate-and-sum steps follow them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rescale {
    /// At once, so that the rotations have a prime fewer to work on.
    Early,
    /// After the last, so that the larger scale hides the rotations' noise.
    Late,
}

/// How a linear layer spends its primes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scaling {
    pub input: Scale,
    pub output: Scale,
    /// The least scale that is fit to rotate at.
    pub full: Scale,
    pub masking: Masking,
    pub rescale: Rescale,
}

#[derive(Clone, Copy, Debug)]
pub enum Action {
    /// Multiplies by a power of two, to raise the scale.
    Upscale,
    Weights,
    Mask,
    /// Adds up the products' partial sums.
    Sum(RotateAndSum),
    /// Fills the output's copies.
    Copy(RotateAndSum),
}

#[derive(Clone, Copy, Debug)]
pub struct Phase {
    pub action: Action,
    /// How many levels above the layer's result it works.
    pub above: u8,
    pub input_scale: Scale,
    /// The scale of its results, before any rescale.
    pub scale: Scale,
    pub rescale: bool,
}

impl Phase {
    pub fn plaintext_scale(&self) -> Scale {
        self.scale - self.input_scale
    }

    pub fn result_scale(&self) -> Scale {
        if self.rescale { self.scale - Scale::PRIME } else { self.scale }
    }
}

impl Scaling {
    /// Whether it can serve a method, and differs there from the scalings that come before it.
    pub fn suits(self, method: &Method) -> bool {
        let is_shared = self.masking == Masking::SharedLevel;
        let can_mask = match method.mask {
            // What a product leaves of its prime is too little to share again.
            Some(_) => self.input <= self.full && (is_shared || self.output == self.full),
            None => !is_shared,
        };
        let rotates_last = !method.copies().is_empty() || !(is_shared || method.sums().is_empty());
        let can_rescale = match self.rescale {
            Rescale::Early => self.output == self.full || !rotates_last,
            Rescale::Late => rotates_last,
        };
        can_mask && can_rescale
    }

    /// The first phase works at the operand's level.
    pub fn phases(self, method: &Method) -> Vec<Phase> {
        let sums = method.sums().into_iter().map(Action::Sum);
        let copies = method.copies().into_iter().map(Action::Copy);
        let weights = [Action::Weights].into_iter().chain(sums);
        let (input, last) = (self.input.max(self.full), self.output + Scale::PRIME);
        let mut list = PhaseList { phases: Vec::new(), scale: self.input };
        let own_level = method.mask.is_some() && self.masking == Masking::OwnLevel;
        if input > self.input {
            list.push(Action::Upscale, 1 + u8::from(own_level), input, false);
        }
        if method.mask.is_none() {
            list.extend(weights.chain(copies), 1, last, Some(self.rescale));
            return list.phases;
        }
        if own_level {
            list.extend(weights, 2, self.full + Scale::PRIME, Some(self.rescale));
        } else {
            list.extend(weights, 1, input + weights_share(method, last - input), None);
        }
        list.extend([Action::Mask].into_iter().chain(copies), 1, last, Some(self.rescale));
        list.phases
    }
}

/// The weights' part of the bits that they share with a mask. Each product adds a rounding to an
/// output, so the two make the least noise when the one with more products has more bits.
fn weights_share(method: &Method, Scale(bits): Scale) -> Scale {
    /// A mask must still clear the partial sums.
    const MOST_EXTRA_BITS: f64 = 3.0;
    let products = |transform: &Bsgs| {
        transform.terms.len().max(1) as f64 / transform.to.ciphertexts().len() as f64
    };
    let folded = f64::from(1 << method.sums().len());
    let ratio = folded * products(&method.weights) / method.mask.as_ref().map_or(1.0, products);
    let extra = (ratio.log2() / 4.0).clamp(0.0, MOST_EXTRA_BITS);
    Scale((f64::from(bits) / 2.0 + extra).round() as u8)
}

struct PhaseList {
    phases: Vec<Phase>,
    /// That of the last phase's results.
    scale: Scale,
}

impl PhaseList {
    fn push(&mut self, action: Action, above: u8, scale: Scale, rescale: bool) {
        let phase = Phase { action, above, input_scale: self.scale, scale, rescale };
        self.scale = phase.result_scale();
        self.phases.push(phase);
    }

    /// Appends products that reach `scale`, and the rotations that follow them.
    fn extend(
        &mut self,
        actions: impl Iterator<Item = Action>,
        mut above: u8,
        mut scale: Scale,
        rescale: Option<Rescale>,
    ) {
        let actions: Vec<_> = actions.collect();
        let rescaling = rescale.map(|when| match when {
            Rescale::Early => 0,
            Rescale::Late => actions.len() - 1,
        });
        for (index, action) in actions.into_iter().enumerate() {
            let rescales = rescaling == Some(index);
            self.push(action, above, scale, rescales);
            (above, scale) = (above - u8::from(rescales), self.scale);
        }
    }
}
