//! Arrays of numbers, kept as their files store them and converted one sample at a time.

pub(crate) mod npy;
pub(crate) mod npz;
pub(crate) mod tensor_proto;

use std::ops::Range;

use half::{bf16, f16};

use crate::error::Problem;
use crate::limits::MAX_BYTES;

const MAX_RANK: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Element {
    /// An unsigned byte, which may be a pixel.
    Byte,
    Bool,
    /// An integer of this many bytes.
    Signed(u8),
    Unsigned(u8),
    Half,
    Brain,
    Single,
    Double,
    /// The x87's 80 bits, padded to 16 bytes: NumPy's `longdouble` on x86-64.
    Extended,
}

impl Element {
    fn size(self) -> usize {
        match self {
            Self::Byte | Self::Bool => 1,
            Self::Signed(bytes) | Self::Unsigned(bytes) => bytes.into(),
            Self::Half | Self::Brain => 2,
            Self::Single => 4,
            Self::Double => 8,
            Self::Extended => 16,
        }
    }

    /// The bytes in an array of this shape, if it is within the limits.
    fn bytes(self, shape: &[usize]) -> Result<usize, Problem> {
        if shape.len() > MAX_RANK {
            return Err(Problem::TooLarge { limit: MAX_RANK as u64, unit: "dimensions" });
        }
        if shape.contains(&0) {
            return Err(Problem::Empty("samples"));
        }
        let bytes = shape.iter().try_fold(self.size(), |bytes, &dim| bytes.checked_mul(dim));
        let too_large = Problem::TooLarge { limit: MAX_BYTES, unit: "bytes" };
        bytes.filter(|&bytes| bytes as u64 <= MAX_BYTES).ok_or(too_large)
    }

    fn decode(self, little_endian: &[u8]) -> f32 {
        let bits = little_endian.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
        match self {
            Self::Byte => f32::from(bits as u8),
            Self::Bool => f32::from(bits != 0),
            Self::Unsigned(_) => bits as f32,
            Self::Signed(bytes) => {
                let spare = u128::BITS - 8 * u32::from(bytes);
                ((bits << spare) as i128 >> spare) as f32
            }
            Self::Half => f16::from_bits(bits as u16).to_f32(),
            Self::Brain => bf16::from_bits(bits as u16).to_f32(),
            Self::Single => f32::from_bits(bits as u32),
            Self::Double => f64::from_bits(bits as u64) as f32,
            Self::Extended => {
                let sign = if bits >> 79 & 1 == 1 { -1.0 } else { 1.0 };
                let exponent = (bits >> 64) as i32 & 0x7fff;
                (sign * bits as u64 as f64 * 2f64.powi(exponent - 16383 - 63)) as f32
            }
        }
    }
}

/// `data` holds exactly the shape's elements, little-endian, and there is at least one.
#[derive(Debug)]
pub(crate) struct Array {
    pub shape: Vec<usize>,
    pub element: Element,
    column_major: bool,
    data: Vec<u8>,
}

impl Array {
    /// The elements at these row-major positions.
    pub fn values(&self, positions: Range<usize>) -> impl Iterator<Item = f32> + '_ {
        let size = self.element.size();
        positions.map(move |position| match self.element {
            Element::Byte => f32::from(self.data[self.stored_at(position)]),
            element => element.decode(&self.data[self.stored_at(position) * size..][..size]),
        })
    }

    fn stored_at(&self, mut position: usize) -> usize {
        if !self.column_major {
            return position;
        }
        let mut stored = 0;
        for &dim in self.shape.iter().rev() {
            stored = stored * dim + position % dim;
            position /= dim;
        }
        stored
    }
}
