//! What the integer program takes as given, since all layers share it: the chains, and limits on keys.

use super::chain::HIGHEST_LEVEL;
use crate::schedule::Level;
use crate::solve::costed::KEY_CAPS;

/// The largest ring, and those down to an eighth of its degree.
pub const MOST_RINGS: usize = 4;
const TOPS: [u8; 6] = [8, 10, 12, 14, 17, 22];
const SPECIALS: [u8; 7] = [1, 2, 3, 4, 5, 6, 8];
/// Most networks do well with this top level in the largest ring.
const USUAL_TOP: Level = Level(13);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Configuration {
    /// Of the largest ring. The others go as high as their modulus allows.
    pub top: Level,
    /// Special primes, by ring, largest first.
    pub specials: [u8; MOST_RINGS],
    /// Without bootstraps, their large keys are not needed.
    pub bootstraps: bool,
    /// A position in [`KEY_CAPS`].
    pub key_cap: usize,
}

/// One coordinate of the descent.
#[derive(Clone, Copy, Debug)]
pub enum Coordinate {
    Top,
    NearbyTop,
    Special { ring: usize },
    KeyCap,
    Bootstraps,
}

impl Configuration {
    pub fn usual(largest: u8) -> Self {
        // A ring of few primes cannot spare more than one.
        let special = |ring: usize| match largest.saturating_sub(ring as u8) {
            _ if ring == 0 => 4,
            15 => 3,
            _ => 1,
        };
        Self {
            top: USUAL_TOP,
            specials: std::array::from_fn(special),
            bootstraps: true,
            key_cap: 0,
        }
    }

    /// With the longest chain that this many special primes leave.
    pub fn longest(self, special: u8) -> Self {
        Self { top: HIGHEST_LEVEL, ..self.with_special(0, special) }
    }

    fn with_special(mut self, ring: usize, special: u8) -> Self {
        self.specials[ring] = special;
        self
    }

    fn with_top(self, top: u8) -> Self {
        Self { top: Level(top), ..self }
    }

    fn with_key_cap(self, key_cap: usize) -> Self {
        Self { key_cap, ..self }
    }

    /// `used` is the highest level that its best selection takes in the largest ring.
    pub fn along(self, coordinate: Coordinate, used: Level) -> Vec<Self> {
        let Level(top) = used;
        match coordinate {
            // Lower tops save keys. Of the higher ones, the highest allows all that the others do.
            Coordinate::Top => {
                let tops = TOPS.into_iter().filter(|&other| other < top).chain([HIGHEST_LEVEL.0]);
                tops.map(|top| self.with_top(top)).collect()
            }
            Coordinate::NearbyTop => {
                vec![self.with_top(top.saturating_sub(1)), self.with_top(top + 1)]
            }
            Coordinate::Special { ring } => SPECIALS.map(|n| self.with_special(ring, n)).into(),
            Coordinate::KeyCap => (0..KEY_CAPS.len()).map(|cap| self.with_key_cap(cap)).collect(),
            Coordinate::Bootstraps => {
                vec![Self { bootstraps: !self.bootstraps, top: HIGHEST_LEVEL, ..self }]
            }
        }
    }
}
