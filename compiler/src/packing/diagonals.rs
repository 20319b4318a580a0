//! Finds the nonzero diagonals of a linear map between two layouts.
//!
//! A weight lies on the diagonal `source slot - target slot`. That difference is a sum of one part
//! for each axis, so the diagonals are all the sums of one member from each of a few small sets.

use hyphen_plans::tensor::{Axis, Bit, Layout};
use rustc_hash::FxHashSet;

use super::pattern::{Pattern, Read};
use super::term::distinct;

/// Sums of two sets repeat, so they may be this many times the limit before repeats are dropped.
const REPEATS_IN_SUMS: usize = 4;
/// Differences of channels' places repeat more: all those of one ciphertext wrap round alike.
const REPEATS_IN_CHANNELS: usize = 8;

/// A diagonal of the block between two ciphertexts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Diagonal {
    pub source: u32,
    pub target: u32,
    pub offset: u32,
}

/// The bits that coordinates set in the ciphertext index and in the slot index.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    ciphertext: u32,
    slot: u32,
}

/// One side of the map, with the place of each coordinate along each axis.
struct Side<'a> {
    layout: &'a Layout,
    places: [Vec<Place>; 3],
}

/// The search for diagonals between two layouts.
pub struct Diagonals<'a> {
    from: Side<'a>,
    to: Side<'a>,
    free: u32,
    modulus: u32,
    limit: usize,
}

impl<'a> Side<'a> {
    fn new(layout: &'a Layout, free: u32) -> Self {
        let along = |axis: Axis| {
            let places = (0..layout.shape.sizes()[axis as usize]).map(|at| layout.place(axis, at));
            places.map(|(ciphertext, slot)| Place { ciphertext, slot: slot & free }).collect()
        };
        Self { layout, places: Axis::ALL.map(along) }
    }

    fn place(&self, axis: Axis, coordinate: u32) -> Place {
        self.places[axis as usize][coordinate as usize]
    }

    fn place_of_element(&self, flat: u32) -> Place {
        let [channel, row, column] = self.layout.shape.element(flat as usize);
        let held = [self.layout.holder(channel, self.layout.segment(row)), row, column];
        self.places.iter().zip(held).fold(Place::default(), |sum, (axis, at)| Place {
            ciphertext: sum.ciphertext | axis[at].ciphertext,
            slot: sum.slot | axis[at].slot,
        })
    }
}

impl<'a> Diagonals<'a> {
    /// Only the slot bits in `free` add to an offset, and offsets wrap at `modulus`.
    pub fn new(from: &'a Layout, to: &'a Layout, free: u32, modulus: u32, limit: usize) -> Self {
        Self { from: Side::new(from, free), to: Side::new(to, free), free, modulus, limit }
    }

    /// A pattern's diagonals in order, or `None` if they are clearly more than the limit.
    pub fn of(&self, pattern: &Pattern) -> Option<Vec<Diagonal>> {
        let mut sets = match pattern {
            Pattern::Separable { channels: Some(channels), rows, columns } => vec![
                self.along(Axis::Column, columns.iter().copied())?,
                self.along_rows_and_channels(rows, channels)?,
            ],
            Pattern::Separable { channels: None, rows, columns } => vec![
                self.along(Axis::Column, columns.iter().copied())?,
                self.along(Axis::Row, rows.iter().copied())?,
                self.between_all_channels()?,
            ],
            Pattern::Listed(reads) => vec![self.between_elements(reads)?],
        };
        sets.extend(self.new_copies());
        sets.sort_by_key(Vec::len);
        let all = sets
            .iter()
            .try_fold(vec![Diagonal::default()], |so_far, set| self.few(self.sums(&so_far, set)?));
        all.map(distinct)
    }

    /// Each once, in no order, or `None` as soon as they pass the limit. No sum of sets is
    /// smaller than one of them, so that holds for each set too.
    fn few(&self, diagonals: impl IntoIterator<Item = Diagonal>) -> Option<Vec<Diagonal>> {
        let (mut seen, mut kept) = (FxHashSet::default(), Vec::new());
        for diagonal in diagonals.into_iter().filter(|&diagonal| seen.insert(diagonal)) {
            kept.push(diagonal);
            if kept.len() > self.limit {
                return None;
            }
        }
        Some(kept)
    }

    fn between(&self, read: Place, written: Place) -> Diagonal {
        Diagonal {
            source: read.ciphertext,
            target: written.ciphertext,
            offset: read.slot.wrapping_sub(written.slot) & (self.modulus - 1),
        }
    }

    fn along(&self, axis: Axis, reads: impl Iterator<Item = Read>) -> Option<Vec<Diagonal>> {
        let diagonal = |(i, o)| self.between(self.from.place(axis, i), self.to.place(axis, o));
        self.few(reads.map(diagonal))
    }

    /// Where a channel sits depends on the row's segment, so these two axes go together.
    fn along_rows_and_channels(&self, rows: &[Read], channels: &[Read]) -> Option<Vec<Diagonal>> {
        let (from, to) = (self.from.layout, self.to.layout);
        let segments = |&(i, o): &Read| (from.segment(i as usize), to.segment(o as usize));
        let mut both = Vec::new();
        for (read, written) in distinct(rows.iter().map(segments).collect()) {
            let holders = |&(i, o): &Read| {
                (from.holder(i as usize, read) as u32, to.holder(o as usize, written) as u32)
            };
            let within = rows.iter().copied().filter(|row| segments(row) == (read, written));
            let rows = self.along(Axis::Row, within)?;
            let channels = self.along(Axis::Channel, channels.iter().map(holders))?;
            both.extend(self.sums(&rows, &channels)?);
        }
        self.few(both)
    }

    fn between_all_channels(&self) -> Option<Vec<Diagonal>> {
        let places = |side: &Side| distinct(side.places[Axis::Channel as usize].clone());
        let most = self.limit.saturating_mul(REPEATS_IN_CHANNELS);
        let between = |read, written| self.between(read, written);
        self.few(every_pair(&places(&self.from), &places(&self.to), most, between)?)
    }

    fn between_elements(&self, reads: &[Read]) -> Option<Vec<Diagonal>> {
        let diagonal = |&(i, o): &Read| {
            self.between(self.from.place_of_element(i), self.to.place_of_element(o))
        };
        self.few(reads.iter().map(diagonal))
    }

    /// Where the source has no copies to match them, each copy in the target is computed anew.
    fn new_copies(&self) -> impl Iterator<Item = Vec<Diagonal>> {
        let bits = self.to.layout.slot_bits.iter().zip(0..);
        let copies = bits.filter(|&(&bit, at)| bit == Bit::Copy && self.free >> at & 1 == 1);
        copies.map(|(_, at)| {
            let copy = Place { ciphertext: 0, slot: 1 << at };
            vec![Diagonal::default(), self.between(Place::default(), copy)]
        })
    }

    fn sums(
        &self,
        left: &[Diagonal],
        right: &[Diagonal],
    ) -> Option<impl Iterator<Item = Diagonal>> {
        every_pair(left, right, self.limit.saturating_mul(REPEATS_IN_SUMS), |a, b| Diagonal {
            source: a.source | b.source,
            target: a.target | b.target,
            offset: (a.offset + b.offset) & (self.modulus - 1),
        })
    }
}

fn every_pair<T: Copy, U>(
    a: &[T],
    b: &[T],
    most: usize,
    f: impl Fn(T, T) -> U + Copy,
) -> Option<impl Iterator<Item = U>> {
    let pairs = a.iter().flat_map(move |&a| b.iter().map(move |&b| f(a, b)));
    (a.len() * b.len() <= most).then_some(pairs)
}
