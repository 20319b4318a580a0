//! How stored weights become the slots of a plaintext.

use serde::{Deserialize, Serialize};

use super::LinearMap;
use crate::tensor::{Broadcast, Layout};

/// An index into [`Weights::plaintexts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PlaintextId(pub u32);

/// Everything in a plan that the model's owner keeps private.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Weights {
    /// The matrices.
    pub spreads: Vec<Spread>,
    /// The biases, each with the layout of the tensor that it is added to.
    pub constants: Vec<(Broadcast, Layout)>,
    /// Every plaintext that an instruction names.
    pub plaintexts: Vec<Plaintext>,
}

/// A linear map between two layouts: a matrix over slots.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    /// The weights.
    pub map: LinearMap,
    /// The layout of the input.
    pub from: Layout,
    /// The layout of the sums of products.
    pub to: Layout,
    /// Slot-index bits on which source and target must agree. Of all the copies of an input and
    /// partial sums of an output, that leaves one pair of slots for each weight.
    pub pinned: u32,
    /// A convolution's window wraps round the padded rows, and writes to the spare ones too.
    /// That makes every segment's weights alike, as PRCR needs; a mask must clear up after it.
    pub wraps: bool,
}

/// A vector of slots and the scale at which it is encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Plaintext {
    /// The slots.
    pub recipe: Recipe,
    /// log2 of the scale.
    pub scale: u8,
}

/// Where the slots of a plaintext come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Recipe {
    /// Slot `s` holds the weight from source slot `s + baby` to target slot `s - giant`.
    /// So it multiplies an input rotated left by `baby`, before a rotation left by `giant`.
    Diagonal {
        /// An index into [`Weights::spreads`].
        spread: u32,
        /// The input's ciphertext index.
        source: u32,
        /// The output's ciphertext index.
        target: u32,
        /// The rotation before the product.
        baby: u32,
        /// The rotation after it.
        giant: u32,
    },
    /// One ciphertext's worth of a constant tensor.
    Constant {
        /// An index into [`Weights::constants`].
        constant: u32,
        /// The tensor's ciphertext index.
        ciphertext: u32,
    },
    /// Another plaintext, rotated to the left. It takes no memory and no encoding of its own.
    Rotated {
        /// An earlier plaintext of the same scale, not itself rotated.
        original: PlaintextId,
        /// In `1..slots`.
        step: u32,
    },
    /// Two diagonals in one complex plaintext, for a transform with imaginary parts. With `D` a
    /// [`Recipe::Diagonal`], it is `(D(baby, giant) - i * D(baby + twin, giant)) / 2`.
    DiagonalPair {
        /// An index into [`Weights::spreads`].
        spread: u32,
        /// The input's ciphertext index.
        source: u32,
        /// The output's ciphertext index.
        target: u32,
        /// The rotation before the product.
        baby: u32,
        /// The rotation after it.
        giant: u32,
        /// How much further the input's imaginary parts are rotated.
        twin: u32,
    },
}

/// How a plaintext is held between its uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Storage {
    /// In NTT form, at the highest level at which it is used. The fastest.
    Expanded,
    /// As integer coefficients, transformed at each use.
    Compact,
    /// Not at all: it is encoded from the weights at each use.
    OnTheWay,
}

impl Weights {
    /// The plaintext that is encoded for this one, and the step by which it is then rotated.
    pub fn original(&self, plaintext: PlaintextId) -> (PlaintextId, u32) {
        match self.plaintexts[plaintext.0 as usize].recipe {
            Recipe::Rotated { original, step } => (original, step),
            _ => (plaintext, 0),
        }
    }

    /// The plaintexts that are encoded for these, each once.
    pub fn originals(&self, plaintexts: impl IntoIterator<Item = PlaintextId>) -> Vec<PlaintextId> {
        let mut originals: Vec<_> = plaintexts.into_iter().map(|id| self.original(id).0).collect();
        originals.sort_unstable();
        originals.dedup();
        originals
    }
}
