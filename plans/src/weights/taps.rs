//! A fast way to the weights on a diagonal of a plain convolution.
//!
//! A coordinate is a sum over the bits of a slot's index. The tap that joins two slots and the
//! place of its weight are linear in the coordinates, so each is a sum of a few table entries.

use super::{Convolution, LinearMap, Spread};
use crate::tensor::{Locator, Shape};

/// Rows, columns, strides and padding below this keep each tap within its 16 bits.
const LIMIT: usize = 1 << 12;
/// Puts a column tap out of any window, alone or twice.
const VACANT: i64 = 1 << 14;
/// A multiple of any padded number of rows, which keeps a row tap that wraps round above zero.
const WHOLE_TURNS: i64 = 1 << 14;

/// The source's or the target's side. A *key* is `kernel * 2^32 + row tap * 2^16 + column tap`,
/// where the kernel is the place of the first weight between two channels.
struct Side<'a> {
    locator: &'a Locator,
    sizes: [usize; 3],
    /// What one step along each axis adds to a key.
    steps: [i64; 3],
    /// Of the slots in a block, and how far they reach along each axis.
    offsets: Vec<Option<[usize; 3]>>,
    reach: [usize; 3],
    /// What those offsets add to a key, for each way in which the tensor's edges cut a block.
    tables: Vec<([usize; 3], Vec<i64>)>,
}

impl<'a> Side<'a> {
    fn new(locator: &'a Locator, sizes: [usize; 3], steps: [i64; 3]) -> Self {
        let offsets = locator.block_offsets();
        let furthest = |axis: usize| offsets.iter().flatten().map(|offset| offset[axis]).max();
        let reach = [0, 1, 2].map(|axis| furthest(axis).unwrap_or(0));
        Self { locator, sizes, steps, offsets, reach, tables: Vec::new() }
    }

    fn key(&self, element: [usize; 3]) -> i64 {
        let terms = element.into_iter().zip(self.steps);
        terms.fold(0, |key, (at, step)| step.wrapping_mul(at as i64).wrapping_add(key))
    }

    /// The key of a slot's block, and what the slots from it to the block's end add to that.
    fn keys(&mut self, slot: usize) -> (i64, &[i64]) {
        let within = slot % self.offsets.len();
        let first = self.locator.coordinates(slot - within).unwrap_or(self.sizes);
        let room = [0, 1, 2]
            .map(|axis| self.sizes[axis].saturating_sub(first[axis]).min(self.reach[axis] + 1));
        let known = self.tables.iter().position(|table| table.0 == room);
        let table = known.unwrap_or_else(|| {
            let is_inside = |offset: &[usize; 3]| (0..3).all(|axis| offset[axis] < room[axis]);
            let inside = self.offsets.iter().map(|offset| offset.filter(is_inside));
            let keys = inside.map(|offset| offset.map_or(VACANT, |offset| self.key(offset)));
            self.tables.push((room, keys.collect()));
            self.tables.len() - 1
        });
        (if room.contains(&0) { 0 } else { self.key(first) }, &self.tables[table].1[within..])
    }
}

pub(super) struct Taps<'a> {
    map: &'a Convolution,
    pinned: usize,
    sides: [Side<'a>; 2],
    /// The key that the padding adds.
    padding: i64,
    /// Takes a row tap modulo the padded rows, if the window wraps round them.
    row_mask: u16,
}

impl<'a> Taps<'a> {
    /// Nothing for a spread that is not linear in this way.
    pub fn new(spread: &'a Spread, locators: [&'a Locator; 2]) -> Option<Self> {
        let Spread { map: LinearMap::Convolution(map), from, to, wraps, .. } = spread else {
            return None;
        };
        let sizes = |Shape { channels, rows, columns }| {
            [channels, if *wraps { rows.next_power_of_two() } else { rows }, columns]
        };
        let (inputs, outputs) = (sizes(from.shape), sizes(to.shape));
        let small = [(map.rows, 1), (map.columns, 2)].iter().all(|&(window, axis)| {
            let reach = outputs[axis] * window.stride;
            let lengths = [window.size, window.padding.unsigned_abs(), inputs[axis], reach];
            window.dilation == 1 && lengths.iter().all(|&length| length < LIMIT)
        });
        let plain = map.groups == 1
            && !map.pooled
            && map.row_gains.is_empty()
            && map.column_gains.is_empty();
        if !(small && plain && map.weights.len() < 1 << 31) {
            return None;
        }
        let (kernel, row) = ((map.kernel_len() as i64) << 32, 1 << 16);
        let strides = [map.rows.stride as i64 * row, map.columns.stride as i64];
        let sides = [
            Side::new(locators[0], inputs, [kernel, row, 1]),
            Side::new(locators[1], outputs, [kernel * inputs[0] as i64, -strides[0], -strides[1]]),
        ];
        let (turns, row_mask) =
            if *wraps { (WHOLE_TURNS, inputs[1] as u16 - 1) } else { (0, u16::MAX) };
        let padding = (map.rows.padding as i64 + turns) * row + map.columns.padding as i64;
        Some(Self { map, pinned: spread.agreeing(), sides, padding, row_mask })
    }

    /// The weights from source slot `read` and target slot `written` on, until a block ends.
    pub fn run(&mut self, [read, written]: [usize; 2]) -> impl Iterator<Item = f32> {
        let Self { map, pinned, row_mask, .. } = *self;
        let [sources, targets] = &mut self.sides;
        let (sources, targets) = (sources.keys(read), targets.keys(written));
        let base = sources.0.wrapping_add(targets.0).wrapping_add(self.padding);
        let (weights, rows, columns) = (&map.weights[..], map.rows.size, map.columns.size);
        sources.1.iter().zip(targets.1).enumerate().map(move |(step, (source, target))| {
            let key = base.wrapping_add(*source).wrapping_add(*target);
            let (row, column) =
                (usize::from((key >> 16) as u16 & row_mask), usize::from(key as u16));
            let joined = ((read + step) ^ (written + step)) & pinned == 0;
            let inside = joined && column < columns && row < rows;
            if inside { weights[(key >> 32) as usize + row * columns + column] } else { 0.0 }
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::SliceRandom;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::tensor::{Axis, Bit, Layout, Segments};
    use crate::weights::Window;

    const LOG_SLOTS: usize = 10;

    fn layout(shape: Shape, rng: &mut ChaCha8Rng) -> Layout {
        let counts = shape.sizes().map(|size| size.next_power_of_two().ilog2() as u8);
        let of_axis = |axis: Axis| (0..counts[axis as usize]).map(move |k| Bit::Index(axis, k));
        let mut slot_bits: Vec<_> = Axis::ALL.into_iter().flat_map(of_axis).collect();
        slot_bits.shuffle(rng);
        let ciphertext_bits = slot_bits.split_off((slot_bits.len() - 1).min(LOG_SLOTS));
        slot_bits.resize_with(LOG_SLOTS, || [Bit::Copy, Bit::Empty][rng.random_range(0..2)]);
        slot_bits.shuffle(rng);
        let bits = rng.random_range(0..=counts[0].min(counts[1]));
        let channel_bits = if bits == 0 { 0 } else { rng.random_range(bits..=counts[0]) };
        Layout { shape, slot_bits, ciphertext_bits, segments: Segments { bits, channel_bits } }
    }

    fn spread(rng: &mut ChaCha8Rng) -> Spread {
        let [from, to] = [(); 2].map(|()| {
            let [channels, rows, columns] = [(); 3].map(|()| rng.random_range(2..=12));
            layout(Shape { channels, rows, columns }, rng)
        });
        let [rows, columns] = [(); 2].map(|()| Window {
            size: rng.random_range(1..=5),
            stride: rng.random_range(0..=2),
            dilation: 1,
            padding: rng.random_range(-1..=3_i32) as isize,
        });
        let count = from.shape.channels * to.shape.channels * rows.size * columns.size;
        let weights = (1..=count).map(|place| place as f32).collect();
        let map = LinearMap::Convolution(Convolution::new(weights, 1, rows, columns));
        Spread { map, from, to, pinned: 0, wraps: rng.random() }
    }

    #[test]
    fn runs_equal_the_weights_slot_by_slot() {
        let (mut rng, mut found) = (ChaCha8Rng::seed_from_u64(0), 0);
        for _ in 0..300 {
            let spread = spread(&mut rng);
            let [sources, targets] =
                [&spread.from, &spread.to].map(|layout| layout.locator(rng.random_range(0..2)));
            let mut taps = Taps::new(&spread, [&sources, &targets]).unwrap();
            for _ in 0..200 {
                let ends = [(); 2].map(|()| rng.random_range(0..1 << LOG_SLOTS));
                for (step, weight) in taps.run(ends).enumerate() {
                    let expected = spread.weight([&sources, &targets], ends.map(|end| end + step));
                    assert_eq!(weight, expected.unwrap_or(0.0), "{spread:?} {ends:?} {step}");
                    found += usize::from(weight != 0.0);
                }
            }
        }
        assert!(found > 1000);
    }
}
