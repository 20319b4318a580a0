//! Weights and the recipes of plaintexts.

use super::tensor::{Broadcast, Layout};
use crate::file::Frozen;
use crate::weights::{self, PlaintextId};

crate::frozen! {
    struct Weights for weights::Weights {
        spreads: Vec<Spread>,
        constants: Vec<(Broadcast, Layout)>,
        plaintexts: Vec<Plaintext>,
    }

    struct Spread for weights::Spread {
        map: LinearMap,
        from: Layout,
        to: Layout,
        pinned: u32,
        wraps: bool,
    }

    enum LinearMap for weights::LinearMap {
        Convolution(map: Convolution),
        Sparse(map: Sparse),
        Identity,
    }

    struct Convolution for weights::Convolution {
        weights: Vec<f32>,
        groups: usize,
        rows: Window,
        columns: Window,
        pooled: bool,
        row_gains: Vec<f32>,
        column_gains: Vec<f32>,
    }

    struct Window for weights::Window {
        size: usize,
        stride: usize,
        dilation: usize,
        padding: isize,
    }

    struct Sparse for weights::Sparse { starts: Vec<u32>, entries: Vec<(u32, f32)> }

    struct Plaintext for weights::Plaintext { recipe: Recipe, scale: u8 }

    enum Recipe for weights::Recipe {
        Diagonal { spread: u32, source: u32, target: u32, baby: u32, giant: u32 },
        Constant { constant: u32, ciphertext: u32 },
        Rotated { original: u32, step: u32 },
    }
}

impl Frozen<PlaintextId> for u32 {
    fn thaw(self) -> PlaintextId {
        PlaintextId(self)
    }

    fn freeze(live: &PlaintextId) -> Option<Self> {
        Some(live.0)
    }
}
