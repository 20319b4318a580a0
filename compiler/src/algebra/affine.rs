//! A linear map with a bias, in one canonical form.

use hyphen_plans::tensor::{Broadcast, Shape};
use hyphen_plans::weights::{Convolution, LinearMap, Window};

use super::reach::couplings;
use super::{stencils, tidy};
use crate::ir::{Node, Op, apply_linear, multiplications};

/// The most weights that a composition or a sum may store.
pub const MAX_WEIGHTS: usize = 1 << 25;
/// A smaller factor is not inverted: the weights that took its inverse could overflow.
const MIN_INVERTIBLE: f32 = 1e-12;

/// A linear map, its bias and the shapes on both sides.
#[derive(Clone, Debug)]
pub struct Affine {
    /// Never [`LinearMap::Identity`].
    pub(super) map: LinearMap,
    pub(super) bias: Option<Broadcast>,
    pub(super) from: Shape,
    pub(super) to: Shape,
}

impl Affine {
    /// The map in its canonical form.
    pub fn new(map: LinearMap, bias: Option<Broadcast>, from: Shape, to: Shape) -> Self {
        let map = match map {
            LinearMap::Identity => {
                LinearMap::Convolution(Convolution::per_channel(vec![1.0; to.channels]))
            }
            LinearMap::Convolution(conv) => {
                LinearMap::Convolution(tidy::convolution(conv, from, to))
            }
            other @ (LinearMap::Sparse(_) | LinearMap::Stencil(_)) => other,
        };
        Self { map, bias: bias.and_then(tidy::bias), from, to }
    }

    /// `factor * x + offset`, with a pair for each channel.
    pub fn per_channel(shape: Shape, pairs: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let pairs = pairs.into_iter().take(shape.channels);
        let (factors, offsets) =
            pairs.map(|(factor, offset)| (factor as f32, offset as f32)).unzip();
        let map = LinearMap::Convolution(Convolution::per_channel(factors));
        Self::new(map, Some(Broadcast::per_channel(offsets)), shape, shape)
    }

    /// The map that changes nothing.
    pub fn identity(shape: Shape) -> Self {
        Self::new(LinearMap::Identity, None, shape, shape)
    }

    /// The node that computes this.
    pub fn into_node(self, name: &str) -> Node {
        let op = Op::Linear { map: self.map, bias: self.bias };
        Node { name: name.to_owned(), shape: self.to, op }
    }

    /// The shape of the result.
    pub fn shape(&self) -> Shape {
        self.to
    }

    /// Each channel's factor, if each element depends on itself alone.
    pub fn factors(&self) -> Option<&[f32]> {
        let LinearMap::Convolution(conv) = &self.map else { return None };
        let is_diagonal = self.from == self.to
            && conv.groups == self.to.channels
            && [conv.rows, conv.columns] == [Window::POINT; 2]
            && conv.row_gains.is_empty()
            && conv.column_gains.is_empty();
        is_diagonal.then_some(&conv.weights)
    }

    /// The factor and offset, if every element gets the same.
    pub fn uniform(&self) -> Option<(f64, f64)> {
        let common = |all: &[f32]| all.iter().all(|&x| x == all[0]).then(|| f64::from(all[0]));
        let offset = self.bias.as_ref().map_or(Some(0.0), |bias| common(&bias.values))?;
        Some((common(self.factors()?)?, offset))
    }

    /// Whether this does at least as much work as `other`.
    pub fn outweighs(&self, other: &Self) -> bool {
        self.cost() >= other.cost()
    }

    /// The inverse of a map that has [`factors`](Self::factors), none of them next to zero.
    pub fn inverse(&self) -> Option<Self> {
        let invert =
            |&factor: &f32| (factor.abs() > MIN_INVERTIBLE).then(|| 1.0 / f64::from(factor));
        let inverses: Vec<f64> = self.factors()?.iter().map(invert).collect::<Option<_>>()?;
        let mut bias = self.bias.clone();
        bias.iter_mut().flat_map(|bias| &mut bias.values).for_each(|x| *x = -*x);
        let shifted = Self { bias, ..Self::identity(self.to) };
        Some(shifted.scaled(&vec![1.0; inverses.len()], &inverses))
    }

    /// The same map with no bias.
    pub fn unbiased(&self) -> Self {
        Self { map: self.map.clone(), bias: None, ..*self }
    }

    /// Multiplies each input channel by `before`, and each output channel by `after`.
    pub fn scaled(mut self, before: &[f64], after: &[f64]) -> Self {
        let scale = |x: &mut f32, factor: f64| *x = (f64::from(*x) * factor) as f32;
        let (from, to) = (self.from, self.to);
        let scale_kernels = |weights: &mut [f32], groups: usize, gain: f64| {
            let (width, height) = (from.channels / groups, to.channels / groups);
            let length = weights.len() / to.channels / width;
            for (output, row) in weights.chunks_mut(width * length).enumerate() {
                for (kernel, before) in
                    row.chunks_mut(length).zip(&before[output / height * width..])
                {
                    kernel.iter_mut().for_each(|x| scale(x, before * after[output] * gain));
                }
            }
        };
        match &mut self.map {
            LinearMap::Convolution(conv) => {
                let [rows, columns] = [&mut conv.row_gains, &mut conv.column_gains].map(|gains| {
                    let largest = gains.iter().fold(0.0_f32, |largest, x| x.abs().max(largest));
                    take_size(largest.into(), gains.iter_mut())
                });
                scale_kernels(&mut conv.weights, conv.groups, rows * columns);
            }
            LinearMap::Stencil(stencil) => {
                let [rows, columns] = [&mut stencil.rows, &mut stencil.columns].map(|table| {
                    let largest = table.largest_gain();
                    take_size(largest, table.links.iter_mut().flatten().map(|link| &mut link.gain))
                });
                scale_kernels(&mut stencil.weights, stencil.groups, rows * columns);
            }
            LinearMap::Sparse(sparse) => {
                for (output, ends) in sparse.starts.windows(2).enumerate() {
                    for (input, x) in &mut sparse.entries[ends[0] as usize..ends[1] as usize] {
                        let before = before[*input as usize / self.from.plane()];
                        scale(x, before * after[output / self.to.plane()]);
                    }
                }
            }
            LinearMap::Identity => unreachable!("`new` replaces the identity"),
        }
        self.bias = self.bias.map(|bias| {
            let shape = Shape { channels: self.to.channels, ..bias.shape };
            let mut values = spread(&bias, shape);
            for (plane, &factor) in values.chunks_mut(shape.plane()).zip(after) {
                plane.iter_mut().for_each(|x| scale(x, factor));
            }
            Broadcast { shape, values }
        });
        self
    }

    /// For each output channel, a bound on its weights once each input channel is multiplied by
    /// `before`.
    pub fn largest_weights(&self, before: &[f64]) -> Vec<f64> {
        let mut largest = vec![0.0_f64; self.to.channels];
        // A sparse map's squares come as shares of a plane, and a pooling's once for each tap.
        let factor = match &self.map {
            LinearMap::Convolution(conv) => {
                conv.kernel_len() as f64 / (conv.rows.size * conv.columns.size) as f64
            }
            LinearMap::Stencil(stencil) => {
                return stencils::largest_weights(stencil, self.to, before);
            }
            _ => self.to.plane() as f64,
        };
        couplings(&self.map, self.from, self.to, |output, input, squares| {
            largest[output] = largest[output].max((factor * squares).sqrt() * before[input]);
        });
        largest
    }

    /// The multiplications by weights that are not zero: our measure of how dear a map is.
    pub(super) fn cost(&self) -> f64 {
        let zeros = match &self.map {
            LinearMap::Convolution(conv) => conv.weights.iter().filter(|&&x| x == 0.0).count(),
            LinearMap::Stencil(stencil) => return stencils::cost(stencil, self.from, self.to),
            _ => 0,
        };
        multiplications(&self.map, self.from, self.to) - (zeros * self.to.plane()) as f64
    }
}

/// Divides gains by a power of two, which it returns, so that the `largest` is about 1. The size
/// of a map then lies in its weights alone.
fn take_size<'a>(largest: f64, gains: impl Iterator<Item = &'a mut f32>) -> f64 {
    let size = if largest > 0.0 { largest.log2().round().exp2() } else { 1.0 };
    gains.for_each(|gain| *gain = (f64::from(*gain) / size) as f32);
    size
}

/// A constant's value at every element of a shape.
pub fn spread(constant: &Broadcast, shape: Shape) -> Vec<f32> {
    apply_linear(&LinearMap::Identity, Some(constant), shape, shape, &vec![0.0; shape.volume()])
}
