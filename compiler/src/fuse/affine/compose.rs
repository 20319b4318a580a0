//! One linear map after another, as a single one.

use hyphen_plans::tensor::{Broadcast, Shape};
use hyphen_plans::weights::{Convolution, LinearMap, Window};

use super::{Affine, gcd, sparse, spread};
use crate::ir::apply_linear;

/// A level is worth this much more work in the map that saves it.
const ALLOWANCE: f64 = 1.25;
/// This many elements fit one ciphertext of a small ring, padding included.
const SMALL_TENSOR: usize = 1 << 11;
/// The most weights that a composition may store.
pub const MAX_WEIGHTS: usize = 1 << 25;

impl Affine {
    /// `self` after `inner`, if one map does that exactly and is no dearer.
    /// `inner` has this many `readers`, and this one may spend only its share of it.
    pub fn after(&self, inner: &Self, readers: usize) -> Option<Self> {
        // Fewer outputs save multiplications but no rotations, so a shared window is not repeated.
        let has_window =
            matches!(&inner.map, LinearMap::Convolution(conv) if conv.kernel_len() > 1);
        if readers > 1 && has_window && self.to.plane() != self.from.plane() {
            return None;
        }
        let budget = ALLOWANCE * (self.cost() + inner.cost() / readers as f64);
        let widen = |factors: &[f32]| factors.iter().map(|&x| f64::from(x)).collect::<Vec<_>>();
        let ones = |shape: Shape| vec![1.0; shape.channels];
        let map = match (self.factors(), inner.factors(), &self.map, &inner.map) {
            (_, Some(factors), ..) => self.unbiased().scaled(&widen(factors), &ones(self.to)).map,
            (Some(factors), ..) => inner.unbiased().scaled(&ones(inner.from), &widen(factors)).map,
            (.., LinearMap::Convolution(second), LinearMap::Convolution(first)) => {
                LinearMap::Convolution(convolutions(
                    second,
                    first,
                    [inner.from, inner.to, self.to],
                )?)
            }
            _ => sparse::compose(self, inner)?,
        };
        let mut composed = Self::new(map, None, inner.from, self.to);
        // A dense layer's rotations depend little on its input while that fills no ciphertext.
        let is_pooling = matches!(&inner.map, LinearMap::Convolution(conv) if conv.groups == inner.from.channels && conv.pooled);
        let is_free = is_pooling && self.to.plane() == 1 && inner.from.volume() <= SMALL_TENSOR;
        if composed.cost() > budget && !is_free {
            return None;
        }
        // Zero padding makes the inner bias differ at the borders, so take it through in full.
        composed.bias = match &inner.bias {
            Some(bias) => {
                let offsets = spread(bias, self.from);
                let values =
                    apply_linear(&self.map, self.bias.as_ref(), self.from, self.to, &offsets);
                super::tidy::bias(Broadcast { shape: self.to, values })
            }
            None => self.bias.clone(),
        };
        Some(composed)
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

/// Two windows along one axis, as one.
struct Joined {
    window: Window,
    gains: Vec<f32>,
    /// How far one tap of the outer window, and one of the inner, move the joined tap.
    steps: [usize; 2],
}

fn join(
    (outer, outer_gains): (Window, &[f32]),
    (inner, inner_gains): (Window, &[f32]),
    [inputs, middles, outputs]: [usize; 3],
) -> Option<Joined> {
    let outer_step = if outer.size > 1 { outer.dilation * inner.stride } else { 0 };
    let inner_step = if inner.size > 1 { inner.dilation } else { 0 };
    let dilation = gcd(outer_step, inner_step).max(1);
    let steps = [outer_step / dilation, inner_step / dilation];
    let window = Window {
        size: (outer.size - 1) * steps[0] + (inner.size - 1) * steps[1] + 1,
        stride: outer.stride * inner.stride,
        dilation,
        padding: outer.padding * inner.stride as isize + inner.padding,
    };
    // The joined window has one gain for each output, so all outer taps must agree on it.
    // A tap in the outer padding needs zero, unless it reads only padding of the input too.
    let gain = |output: usize| {
        let mut needs = (0..outer.size).filter_map(|tap| match outer.input(output, tap, middles) {
            Some(middle) => Some(*inner_gains.get(middle).unwrap_or(&1.0)),
            None => (0..inner.size)
                .find_map(|at| window.input(output, tap * steps[0] + at * steps[1], inputs))
                .map(|_| 0.0),
        });
        let gain = needs.next().unwrap_or(1.0);
        needs.all(|other| other == gain).then(|| gain * outer_gains.get(output).unwrap_or(&1.0))
    };
    Some(Joined { window, gains: (0..outputs).map(gain).collect::<Option<_>>()?, steps })
}

fn convolutions(
    outer: &Convolution,
    inner: &Convolution,
    shapes: [Shape; 3],
) -> Option<Convolution> {
    let [from, middle, to] = shapes;
    let down = join(
        (outer.rows, &outer.row_gains),
        (inner.rows, &inner.row_gains),
        shapes.map(|shape| shape.rows),
    )?;
    let across = join(
        (outer.columns, &outer.column_gains),
        (inner.columns, &inner.column_gains),
        shapes.map(|shape| shape.columns),
    )?;
    // One weight still serves all taps if they are those of a pooling, one for one.
    let size = |conv: &Convolution| conv.rows.size * conv.columns.size;
    let pooled = (outer.pooled && size(inner) == 1 || inner.pooled && size(outer) == 1)
        && down.window.size * across.window.size == size(outer) * size(inner);
    // For each tap: where its weight is stored, and how far it moves the joined tap.
    let taps = |conv: &Convolution, side: usize| -> Vec<(usize, usize)> {
        let tap = |tap: usize| {
            let (row, column) = (tap / conv.columns.size, tap % conv.columns.size);
            let moved = row * down.steps[side] * across.window.size + column * across.steps[side];
            (if conv.pooled { 0 } else { tap }, moved)
        };
        (0..if pooled { 1 } else { conv.rows.size * conv.columns.size }).map(tap).collect()
    };
    let (outer_taps, inner_taps) = (taps(outer, 0), taps(inner, 1));

    let groups = gcd(outer.groups, inner.groups);
    let (width, length) =
        (from.channels / groups, if pooled { 1 } else { down.window.size * across.window.size });
    let (outer_width, inner_width) = (middle.channels / outer.groups, from.channels / inner.groups);
    if (to.channels * width).saturating_mul(length) > MAX_WEIGHTS {
        return None;
    }
    // Each middle channel's weights that are not zero, by their place in a joined row.
    let entries = |(channel, row): (usize, &[f32])| -> Vec<(usize, f32)> {
        let first = channel / (middle.channels / inner.groups) * inner_width % width;
        let kernels = row.chunks(inner.kernel_len()).zip(first..);
        let entries = kernels.flat_map(|(kernel, input)| {
            inner_taps.iter().map(move |&(stored, moved)| (input * length + moved, kernel[stored]))
        });
        entries.filter(|entry| entry.1 != 0.0).collect()
    };
    let inner_rows = inner.weights.chunks(inner_width * inner.kernel_len());
    let inner_rows: Vec<_> = inner_rows.enumerate().map(entries).collect();

    let mut weights = vec![0.0; to.channels * width * length];
    let mut work = 0;
    let outer_rows = outer.weights.chunks(outer_width * outer.kernel_len());
    for (output, (row, joined)) in outer_rows.zip(weights.chunks_mut(width * length)).enumerate() {
        let first = output / (to.channels / outer.groups) * outer_width;
        for (kernel, entries) in row.chunks(outer.kernel_len()).zip(&inner_rows[first..]) {
            for &(stored, moved) in outer_taps.iter().filter(|tap| kernel[tap.0] != 0.0) {
                entries.iter().for_each(|&(at, x)| joined[at + moved] += kernel[stored] * x);
                work += entries.len();
            }
        }
        if work > 8 * MAX_WEIGHTS {
            return None;
        }
    }
    Some(Convolution {
        pooled,
        row_gains: down.gains,
        column_gains: across.gains,
        ..Convolution::new(weights, groups, down.window, across.window)
    })
}
