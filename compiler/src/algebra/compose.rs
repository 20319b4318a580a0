//! One linear map after another, as a single one.

use hyphen_plans::tensor::{Broadcast, Shape};
use hyphen_plans::weights::LinearMap;

use super::affine::{Affine, spread};
use super::{convolutions, sparse, stencils, tidy};
use crate::ir::apply_linear;

/// A level is worth this much more work in the map that saves it.
const ALLOWANCE: f64 = 1.25;
/// This many elements fit one ciphertext of a small ring, padding included.
const SMALL_TENSOR: usize = 1 << 11;

impl Affine {
    /// `self` after `inner`, if one map does that exactly and is no dearer.
    /// `inner` has this many `readers`, and this one may spend only its share of it.
    pub fn after(&self, inner: &Self, readers: usize) -> Option<Self> {
        // Fewer outputs save multiplications but no rotations, so a shared window is not repeated.
        if readers > 1 && inner.has_window() && self.to.plane() != self.from.plane() {
            return None;
        }
        let composed = Self::new(self.map_after(inner)?, None, inner.from, self.to);
        let budget = ALLOWANCE * (self.cost() + inner.cost() / readers as f64);
        if composed.cost() > budget && !self.absorbs_for_free(inner) {
            return None;
        }
        Some(Self { bias: self.bias_after(inner), ..composed })
    }

    fn map_after(&self, inner: &Self) -> Option<LinearMap> {
        let widen = |factors: &[f32]| factors.iter().map(|&x| f64::from(x)).collect::<Vec<_>>();
        let ones = |shape: Shape| vec![1.0; shape.channels];
        if let Some(factors) = inner.factors() {
            return Some(self.unbiased().scaled(&widen(factors), &ones(self.to)).map);
        }
        if let Some(factors) = self.factors() {
            return Some(inner.unbiased().scaled(&ones(inner.from), &widen(factors)).map);
        }
        let shapes = [inner.from, inner.to, self.to];
        match (&self.map, &inner.map) {
            (LinearMap::Convolution(second), LinearMap::Convolution(first)) => {
                convolutions::compose(second, first, shapes).map(LinearMap::Convolution)
            }
            (_, LinearMap::Sparse(_)) => sparse::compose(self, inner),
            (second, first) => stencils::compose(second, first, shapes).map(LinearMap::Stencil),
        }
    }

    /// Zero padding makes the inner bias differ at the borders, so it is taken through in full.
    fn bias_after(&self, inner: &Self) -> Option<Broadcast> {
        let Some(bias) = &inner.bias else { return self.bias.clone() };
        let offsets = spread(bias, self.from);
        let values = apply_linear(&self.map, self.bias.as_ref(), self.from, self.to, &offsets);
        tidy::bias(Broadcast { shape: self.to, values })
    }

    fn has_window(&self) -> bool {
        match &self.map {
            LinearMap::Convolution(conv) => conv.kernel_len() > 1,
            LinearMap::Stencil(stencil) => stencil.kernel_len() > 1,
            LinearMap::Sparse(_) | LinearMap::Identity => false,
        }
    }

    /// Whether this is a dense layer after a small pooling. A dense layer's rotations depend
    /// little on its input while that fills no ciphertext.
    fn absorbs_for_free(&self, inner: &Self) -> bool {
        let LinearMap::Convolution(first) = &inner.map else { return false };
        let is_pooling = first.pooled && first.groups == inner.from.channels;
        is_pooling && self.to.plane() == 1 && inner.from.volume() <= SMALL_TENSOR
    }

    /// Whether the `parts` that this map becomes, when it is taken through a sum of `terms`,
    /// are no dearer than it and the terms. A scale for each channel is next to free.
    pub fn is_worth_splitting<'a>(
        &self,
        parts: impl Iterator<Item = &'a Self>,
        terms: &[&Self],
    ) -> bool {
        let before = self.cost() + terms.iter().map(|term| term.cost()).sum::<f64>();
        self.factors().is_some() || parts.map(Self::cost).sum::<f64>() <= ALLOWANCE * before
    }
}
