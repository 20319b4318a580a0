//! What the integer program takes as given, since all layers share it: the chains, and limits on keys.

use super::chain::HIGHEST_LEVEL;
use crate::schedule::Level;
use crate::solve::costed::KEY_CAPS;

/// The largest ring, and those down to an eighth of its degree.
pub const MOST_RINGS: usize = 4;
const TOPS: [u8; 7] = [6, 8, 10, 12, 14, 17, 22];
const SPECIALS: [u8; 7] = [1, 2, 3, 4, 5, 6, 8];
/// More special primes make keys smaller still, and everything else slower.
const MANY_SPECIALS: [u8; 5] = [9, 10, 11, 12, 13];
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
    /// By ring, a position in [`KEY_CAPS`].
    pub key_caps: [usize; MOST_RINGS],
}

/// One coordinate of the descent.
#[derive(Clone, Copy, Debug)]
pub enum Coordinate {
    Top,
    NearbyTop,
    Special { ring: usize },
    KeyCap { ring: usize },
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
        let specials = std::array::from_fn(special);
        Self { top: USUAL_TOP, specials, bootstraps: true, key_caps: [0; MOST_RINGS] }
    }

    /// With the longest chain that this many special primes leave.
    pub fn longest(self, special: u8) -> Self {
        Self { top: HIGHEST_LEVEL, ..self.with_special(0, special) }
    }

    /// For tensors of many ciphertexts. They need so many keys that each must be small.
    pub fn short(self) -> Self {
        self.with_top(TOPS[0]).with_special(0, TOPS[0])
    }

    /// Starts with small keys. They lie too far from the usual one for the descent to reach.
    pub fn frugal(self) -> Vec<Self> {
        let capped = Self { key_caps: [KEY_CAPS.len() - 1; MOST_RINGS], ..self };
        let plain = Self { bootstraps: false, ..capped };
        let chains =
            SPECIALS.into_iter().chain(MANY_SPECIALS).map(|special| plain.longest(special));
        chains.chain([capped.with_top(TOPS[1])]).collect()
    }

    fn with_special(mut self, ring: usize, special: u8) -> Self {
        self.specials[ring] = special;
        self
    }

    fn with_top(self, top: u8) -> Self {
        Self { top: Level(top), ..self }
    }

    fn with_key_cap(mut self, ring: usize, cap: usize) -> Self {
        self.key_caps[ring] = cap;
        self
    }

    /// `used` is the highest level that its best selection takes in the largest ring. Tight caps
    /// on keys pay only if the user `limits_keys`.
    pub fn along(self, coordinate: Coordinate, Level(used): Level, limits_keys: bool) -> Vec<Self> {
        match coordinate {
            // Lower tops save keys. Of the higher ones, the highest allows all that the others do.
            Coordinate::Top => {
                let tops = TOPS.into_iter().filter(|&top| top < used).chain([HIGHEST_LEVEL.0]);
                tops.map(|top| self.with_top(top)).collect()
            }
            Coordinate::NearbyTop => {
                vec![self.with_top(used.saturating_sub(1)), self.with_top(used + 1)]
            }
            Coordinate::Special { ring: 0 } if limits_keys && !self.bootstraps => {
                SPECIALS.into_iter().chain(MANY_SPECIALS).map(|n| self.longest(n)).collect()
            }
            Coordinate::Special { ring } => SPECIALS.map(|n| self.with_special(ring, n)).into(),
            Coordinate::KeyCap { ring } => {
                let caps = if limits_keys { 0..KEY_CAPS.len() } else { 1..2 };
                caps.map(|cap| self.with_key_cap(ring, cap)).collect()
            }
            Coordinate::Bootstraps => {
                vec![Self { bootstraps: !self.bootstraps, top: HIGHEST_LEVEL, ..self }]
            }
        }
    }
}
