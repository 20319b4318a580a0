//! The three axes that every encrypted tensor has.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The size of one sample. A vector has one row and one column; a 1D signal has one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Shape {
    /// The slowest axis in flat order.
    pub channels: usize,
    /// The middle axis.
    pub rows: usize,
    /// The fastest axis.
    pub columns: usize,
}

impl Shape {
    /// A shape of these sizes.
    pub const fn new(channels: usize, rows: usize, columns: usize) -> Self {
        Self { channels, rows, columns }
    }

    /// Channels, rows and columns.
    pub const fn sizes(self) -> [usize; 3] {
        [self.channels, self.rows, self.columns]
    }

    /// The number of elements.
    pub const fn volume(self) -> usize {
        self.channels * self.plane()
    }

    /// The number of elements in one channel.
    pub const fn plane(self) -> usize {
        self.rows * self.columns
    }

    /// The flat index of a channel, row and column.
    pub const fn flat(self, [channel, row, column]: [usize; 3]) -> usize {
        (channel * self.rows + row) * self.columns + column
    }

    /// The inverse of [`flat`](Self::flat).
    pub const fn element(self, flat: usize) -> [usize; 3] {
        [flat / self.plane(), flat / self.columns % self.rows, flat % self.columns]
    }

    /// Whether the element lies inside.
    pub const fn contains(self, [channel, row, column]: [usize; 3]) -> bool {
        channel < self.channels && row < self.rows && column < self.columns
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}x{}", self.channels, self.rows, self.columns)
    }
}

/// A constant tensor whose axes of size 1 repeat.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Broadcast {
    /// Each size is 1 or that of the tensor that the constant meets.
    pub shape: Shape,
    /// In flat order.
    pub values: Vec<f32>,
}

impl Broadcast {
    /// One value for each channel.
    pub fn per_channel(values: Vec<f32>) -> Self {
        Self { shape: Shape::new(values.len(), 1, 1), values }
    }

    /// The value that meets this element.
    pub fn at(&self, element: [usize; 3]) -> f32 {
        let sizes = self.shape.sizes();
        self.values[self.shape.flat([0, 1, 2].map(|axis| element[axis].min(sizes[axis] - 1)))]
    }
}

/// How a tensor of the model, of any rank and axis order, reads a flat encrypted tensor.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct View {
    /// The model's own dimensions for one sample, with its batch axis, if any, as 1.
    pub dims: Vec<usize>,
    /// For each dimension, its step in the flat encrypted tensor.
    pub strides: Vec<usize>,
}

impl View {
    /// The view that keeps flat order.
    pub fn contiguous(dims: Vec<usize>) -> Self {
        let strides = (0..dims.len()).map(|axis| dims[axis + 1..].iter().product()).collect();
        Self { dims, strides }
    }

    /// The number of elements.
    pub fn volume(&self) -> usize {
        self.dims.iter().product()
    }

    /// The flat index of each of the model's elements, in row-major order.
    pub fn indices(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.volume()).map(|mut rest| {
            let mut flat = 0;
            for (dim, stride) in self.dims.iter().zip(&self.strides).rev() {
                flat += rest % dim * stride;
                rest /= dim;
            }
            flat
        })
    }
}
