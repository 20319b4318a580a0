//! Wire types for fields that changed their form after version 1. Neither adds a byte.

use serde::{Deserialize, Serialize};

use crate::file::Frozen;

/// One value, where the live type has a list.
#[derive(Serialize, Deserialize)]
pub struct Only<W>(W);

impl<L, W: Frozen<L>> Frozen<Vec<L>> for Only<W> {
    fn thaw(self) -> Vec<L> {
        vec![self.0.thaw()]
    }

    fn freeze(live: &Vec<L>) -> Option<Self> {
        let [only] = &live[..] else { return None };
        W::freeze(only).map(Self)
    }
}

/// The degree of a ring, where version 1 has only one ring. It thaws as 0, and
/// [`Header::fill_implied`](crate::file::Header::fill_implied) then sets it.
#[derive(Serialize, Deserialize)]
pub struct ImpliedRing;

impl Frozen<u8> for ImpliedRing {
    fn thaw(self) -> u8 {
        0
    }

    fn freeze(_: &u8) -> Option<Self> {
        Some(Self)
    }
}
