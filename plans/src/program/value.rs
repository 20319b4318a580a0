//! The names that instructions give to ciphertexts and rotations.

use serde::{Deserialize, Serialize};

/// A ciphertext. The query's come first; then each instruction's results take the next numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Value(pub u32);

/// Why a rotation runs. All but the last are the HyPHEN paper's categories.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum RotationKind {
    /// Brings a filter tap's pixels into place.
    Slide,
    /// Rotate and sum over channels that lie outside the gap.
    Ras,
    /// Rotate and sum over channels inside the gap.
    RasGap,
    /// Image realignment: moves or copies whole channels.
    Ir,
    /// Fills the gap with copies again.
    IrGap,
    /// Pooling, dense layers, the guard, conjugations, changes of ring, and what splitting a rotation adds.
    Other,
}
