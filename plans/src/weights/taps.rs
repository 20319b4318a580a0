//! A fast way to the weights on a diagonal of a plain convolution.
//!
//! A coordinate is a sum over the bits of a slot's index. The tap that joins two slots and the
//! place of its weight are linear in the coordinates, so each is a sum of a few table entries.

use super::{Convolution, LinearMap, Spread};
use crate::tensor::{Locator, Shape};

/// Slots that share the high bits of their index.
pub(super) const BLOCK: usize = 256;

/// Rows, columns, strides and padding below this keep each tap within its 16 bits.
const LIMIT: usize = 1 << 12;
/// Puts a column tap out of any window, alone or twice.
const VACANT: i64 = 1 << 14;

/// The source's or the target's side. A *key* is `place * 2^32 + row tap * 2^16 + column tap`.
struct Side<'a> {
    locator: &'a Locator,
    shape: Shape,
    /// What one step along each axis adds to a key.
    steps: [i64; 3],
    /// What the low bits of a slot's index add to a key.
    low: [i64; BLOCK],
    /// How far they reach along each axis.
    reach: [usize; 3],
}

impl<'a> Side<'a> {
    fn new(locator: &'a Locator, shape: Shape, steps: [i64; 3]) -> Option<Self> {
        let origin = locator.element(0)?;
        let mut side = Self { locator, shape, steps, low: [VACANT; BLOCK], reach: [0; 3] };
        for slot in 0..BLOCK {
            if let Some(element) = locator.element(slot) {
                let offset = [0, 1, 2].map(|axis| element[axis] - origin[axis]);
                side.low[slot] = side.key(offset);
                side.reach = [0, 1, 2].map(|axis| side.reach[axis].max(offset[axis]));
            }
        }
        Some(side)
    }

    fn key(&self, element: [usize; 3]) -> i64 {
        let terms = element.into_iter().zip(self.steps);
        terms.fold(0, |key, (at, step)| step.wrapping_mul(at as i64).wrapping_add(key))
    }

    /// The key of the block that holds `slot`, unless an edge of the tensor cuts that block.
    fn block(&self, slot: usize) -> Option<i64> {
        let first = self.locator.element(slot / BLOCK * BLOCK)?;
        self.shape
            .contains([0, 1, 2].map(|axis| first[axis] + self.reach[axis]))
            .then(|| self.key(first))
    }
}

pub(super) struct Taps<'a> {
    map: &'a Convolution,
    pinned: usize,
    sides: [Side<'a>; 2],
    /// The key that the padding adds.
    padding: i64,
}

impl<'a> Taps<'a> {
    /// Nothing for a spread that is not linear in this way.
    pub fn new(spread: &'a Spread, locators: [&'a Locator; 2], period: usize) -> Option<Self> {
        let Spread { map: LinearMap::Convolution(map), from, to, wraps: false, .. } = spread else {
            return None;
        };
        let axes = [
            (map.rows, from.shape.rows, to.shape.rows),
            (map.columns, from.shape.columns, to.shape.columns),
        ];
        let small = axes.iter().all(|&(window, inputs, outputs)| {
            let lengths =
                [window.size, window.padding.unsigned_abs(), inputs, outputs * window.stride];
            window.dilation == 1 && lengths.iter().all(|&length| length < LIMIT)
        });
        let plain = map.groups == 1
            && !map.pooled
            && map.row_gains.is_empty()
            && map.column_gains.is_empty();
        let unmoved = from.segments.channel_bits == 0 && to.segments.channel_bits == 0;
        if !(small && plain && unmoved && period >= BLOCK && map.weights.len() < 1 << 31) {
            return None;
        }
        let kernel = (map.kernel_len() as i64) << 32;
        let (row, column) = (((map.columns.size as i64) << 32) + (1 << 16), (1 << 32) + 1);
        let strides = [map.rows.stride as i64 * row, map.columns.stride as i64 * column];
        let sides = [
            Side::new(locators[0], from.shape, [kernel, row, column])?,
            Side::new(
                locators[1],
                to.shape,
                [kernel * from.shape.channels as i64, -strides[0], -strides[1]],
            )?,
        ];
        let padding = map.rows.padding as i64 * row + map.columns.padding as i64 * column;
        Some(Self { map, pinned: spread.agreeing(), sides, padding })
    }

    /// The weights from source slot `read` and target slot `written` on, within one block of each.
    pub fn run(
        &self,
        [read, written]: [usize; 2],
        length: usize,
    ) -> Option<impl Iterator<Item = f32>> {
        let [sources, targets] = &self.sides;
        let base =
            sources.block(read)?.wrapping_add(targets.block(written)?).wrapping_add(self.padding);
        let lows = sources.low[read % BLOCK..][..length]
            .iter()
            .zip(&targets.low[written % BLOCK..][..length]);
        let (rows, columns) = (self.map.rows.size as u16, self.map.columns.size as u16);
        let (weights, pinned) = (&self.map.weights[..], self.pinned);
        Some(lows.enumerate().map(move |(step, (source, target))| {
            let key = base.wrapping_add(*source).wrapping_add(*target);
            let joined = ((read + step) ^ (written + step)) & pinned == 0;
            let inside = joined && (key as u16) < columns && ((key >> 16) as u16) < rows;
            if inside { weights[(key >> 32) as usize] } else { 0.0 }
        }))
    }
}
