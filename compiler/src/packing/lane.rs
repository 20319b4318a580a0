//! The places that belong to the rows, or to the columns. A stride vacates some, and upsampling
//! takes them back.

use std::collections::BTreeSet;

use hyphen_plans::weights::AxisTable;

/// Links beyond this many say nothing new about which places suit a stencil.
const MOST_LINKS: usize = 1 << 12;

/// An axis's places, finest first, and those that a tensor's coordinate takes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lane {
    /// A place is a bit of the slot index, or `None` for one of the ciphertext index.
    pub places: Vec<Option<u8>>,
    /// For each bit of the coordinate, its position among the places.
    taken: Vec<usize>,
}

impl Lane {
    /// The coordinate takes all places but the first `headroom`.
    pub fn new(places: Vec<Option<u8>>, headroom: u8) -> Self {
        Self { taken: (headroom.into()..places.len()).collect(), places }
    }

    /// The place of each bit of the coordinate.
    pub fn bits(&self) -> impl Iterator<Item = Option<u8>> + '_ {
        self.taken.iter().map(|&at| self.places[at])
    }

    /// The lane that keeps each output under its window, if this one has the bits for it.
    pub fn after_stride(&self, stride: usize, bits: usize) -> Option<Self> {
        let first = (stride.max(1).ilog2() as usize).min(self.taken.len().checked_sub(bits)?);
        Some(Self { places: self.places.clone(), taken: self.taken[first..first + bits].to_vec() })
    }

    /// The lane in which the fewest distances part the outputs from what they read. It has one
    /// run of places, or two, since a volume's rows are two axes. `grow` gives a further place.
    pub fn after_table(
        &self,
        table: &AxisTable,
        bits: usize,
        headroom: usize,
        grow: impl FnMut() -> Option<u8>,
    ) -> Self {
        let spread = |taken: &[usize], coordinate: usize| -> i64 {
            taken.iter().enumerate().map(|(k, at)| (coordinate as i64 >> k & 1) << at).sum()
        };
        let step = (table.iter().count() / MOST_LINKS) | 1;
        let links = table.iter().step_by(step);
        let reads: Vec<_> =
            links.map(|(at, x)| (spread(&self.taken, x.input as usize), at)).collect();
        let distances = |taken: &[usize]| {
            reads
                .iter()
                .map(|&(input, at)| input - spread(taken, at))
                .collect::<BTreeSet<_>>()
                .len()
        };
        // Padding may carry an axis one bit past its lane.
        let slack = (self.places.len() + 1).saturating_sub(bits);
        let skips = (0..=slack).flat_map(|low| (0..=slack - low).map(move |gap| (low, gap)));
        let choices = skips.flat_map(|(low, gap)| {
            let cuts = if gap == 0 { 0..1 } else { 1..bits };
            cuts.map(move |cut| {
                let taken: Vec<_> =
                    (0..bits).map(|k| low + k + if k < cut { 0 } else { gap }).collect();
                (taken, gap, low.abs_diff(headroom))
            })
        });
        let overhang = |taken: &[usize]| taken.last().is_some_and(|&top| top >= self.places.len());
        let best =
            choices.min_by_key(|(taken, gap, off)| (distances(taken), overhang(taken), *gap, *off));
        let (taken, ..) = best.expect("one run from the first place is always a choice");
        let mut places = self.places.clone();
        places.resize_with(places.len().max(taken.last().map_or(0, |top| top + 1)), grow);
        Self { places, taken }
    }
}
