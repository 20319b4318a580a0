//! One convolution after another, as a single one.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::Convolution;

use super::affine::MAX_WEIGHTS;
use super::windows::{Joined, gcd, join};

/// The most multiplications that one composition may take: about a second.
const MAX_WORK: usize = 8 * MAX_WEIGHTS;

/// One tap of one of the two kernels.
#[derive(Clone, Copy)]
struct Tap {
    /// Where its kernel stores its weight.
    stored: usize,
    /// How far it moves the tap of the composed kernel.
    shift: usize,
}

/// A weight of the inner convolution, and its place in a row of the composed one.
type Placed = (usize, f32);

/// The form of the composed convolution.
struct Composition {
    down: Joined,
    across: Joined,
    pooled: bool,
    groups: usize,
    /// The input channels in one group.
    width: usize,
    /// The weights stored for one pair of channels.
    kernel_len: usize,
}

/// `outer` after `inner`. The shapes are those of the input, of what lies between the two, and of
/// the result.
pub fn compose(
    outer: &Convolution,
    inner: &Convolution,
    shapes: [Shape; 3],
) -> Option<Convolution> {
    let [from, middle, to] = shapes;
    let form = Composition::new(outer, inner, shapes)?;
    if (to.channels * form.width).saturating_mul(form.kernel_len) > MAX_WEIGHTS {
        return None;
    }
    let inner_rows = form.inner_rows(inner, from, middle);
    let outer_taps = form.taps(outer, 0);
    let outer_width = middle.channels / outer.groups;

    let mut weights = vec![0.0; to.channels * form.width * form.kernel_len];
    let mut work = 0;
    let outer_rows = outer.weights.chunks(outer_width * outer.kernel_len());
    let composed_rows = weights.chunks_mut(form.width * form.kernel_len);
    for (output, (outer_row, composed)) in outer_rows.zip(composed_rows).enumerate() {
        let first_middle = output / (to.channels / outer.groups) * outer_width;
        let kernels = outer_row.chunks(outer.kernel_len());
        for (kernel, inner_row) in kernels.zip(&inner_rows[first_middle..]) {
            for tap in outer_taps.iter().filter(|tap| kernel[tap.stored] != 0.0) {
                for &(place, weight) in inner_row {
                    composed[place + tap.shift] += kernel[tap.stored] * weight;
                }
                work += inner_row.len();
            }
        }
        if work > MAX_WORK {
            return None;
        }
    }
    Some(Convolution {
        pooled: form.pooled,
        row_gains: form.down.gains,
        column_gains: form.across.gains,
        ..Convolution::new(weights, form.groups, form.down.window, form.across.window)
    })
}

impl Composition {
    fn new(outer: &Convolution, inner: &Convolution, shapes: [Shape; 3]) -> Option<Self> {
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
        let taps = down.window.size * across.window.size;
        // One weight still serves all taps if they are those of a pooling, one for one.
        let pools = outer.pooled && tap_count(inner) == 1 || inner.pooled && tap_count(outer) == 1;
        let pooled = pools && taps == tap_count(outer) * tap_count(inner);
        let groups = gcd(outer.groups, inner.groups);
        let (width, kernel_len) = (shapes[0].channels / groups, if pooled { 1 } else { taps });
        Some(Self { down, across, pooled, groups, width, kernel_len })
    }

    /// The taps of the outer convolution (`side` 0) or of the inner (1).
    fn taps(&self, conv: &Convolution, side: usize) -> Vec<Tap> {
        let tap = |tap: usize| {
            let (row, column) = (tap / conv.columns.size, tap % conv.columns.size);
            let shift = row * self.down.steps[side] * self.across.window.size
                + column * self.across.steps[side];
            Tap { stored: if conv.pooled { 0 } else { tap }, shift }
        };
        (0..if self.pooled { 1 } else { tap_count(conv) }).map(tap).collect()
    }

    /// For each middle channel, its weights that are not zero.
    fn inner_rows(&self, inner: &Convolution, from: Shape, middle: Shape) -> Vec<Vec<Placed>> {
        let (taps, inner_width) = (self.taps(inner, 1), from.channels / inner.groups);
        let place = |(channel, row): (usize, &[f32])| {
            let first_input = channel / (middle.channels / inner.groups) * inner_width % self.width;
            let mut placed = Vec::new();
            for (kernel, input) in row.chunks(inner.kernel_len()).zip(first_input..) {
                for tap in taps.iter().filter(|tap| kernel[tap.stored] != 0.0) {
                    placed.push((input * self.kernel_len + tap.shift, kernel[tap.stored]));
                }
            }
            placed
        };
        inner.weights.chunks(inner_width * inner.kernel_len()).enumerate().map(place).collect()
    }
}

fn tap_count(conv: &Convolution) -> usize {
    conv.rows.size * conv.columns.size
}
