//! Linear maps between tensors. Convolution, pooling and dense layers are all one of them.

use serde::{Deserialize, Serialize};

use super::stencil::Stencil;
use crate::tensor::Shape;

/// A linear map from one tensor to another. The shapes come from the tensors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum LinearMap {
    /// Anything with a sliding window.
    Convolution(Convolution),
    /// Any other matrix, such as a reshape that mixes axes. Far slower on large tensors.
    Sparse(Sparse),
    /// Changes the layout and nothing else.
    Identity,
    /// A convolution whose taps do not slide, such as one that upsamples.
    Stencil(Stencil),
}

/// Along one axis, output `o` reads input `o * stride + tap * dilation - padding`.
/// Reads outside the input give zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Window {
    /// The number of taps.
    pub size: usize,
    /// Zero repeats one input along the axis.
    pub stride: usize,
    /// At least 1.
    pub dilation: usize,
    /// Before the first input. Negative crops.
    pub padding: isize,
}

impl Window {
    /// Each output reads the input at its own position.
    pub const POINT: Self = Self { size: 1, stride: 1, dilation: 1, padding: 0 };

    /// The input that a tap of this output reads, if it lies in `0..inputs`.
    #[inline]
    pub fn input(self, output: usize, tap: usize, inputs: usize) -> Option<usize> {
        let reach = output * self.stride + tap * self.dilation;
        reach.checked_add_signed(-self.padding).filter(|&input| input < inputs)
    }

    /// The tap through which this output reads this input, if it does.
    #[inline]
    pub fn tap(self, output: usize, input: usize) -> Option<usize> {
        let reach = input.checked_add_signed(self.padding)?.checked_sub(output * self.stride)?;
        let tap = match self.dilation {
            1 => reach,
            dilation if reach.is_multiple_of(dilation) => reach / dilation,
            _ => return None,
        };
        (tap < self.size).then_some(tap)
    }
}

/// A 2D convolution. A dense layer is one whose window covers its input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Convolution {
    /// Indexed by output channel, input channel within its group, row tap and column tap.
    /// The last two are left out when `pooled`.
    pub weights: Vec<f32>,
    /// Divides both channel counts.
    pub groups: usize,
    /// The window down the rows.
    pub rows: Window,
    /// The window along the columns.
    pub columns: Window,
    /// All taps share one weight, as in average pooling, with or without a dense layer after it.
    pub pooled: bool,
    /// A factor for each output row, or empty for ones. Pooling that ignores padding needs it.
    pub row_gains: Vec<f32>,
    /// The same for each output column.
    pub column_gains: Vec<f32>,
}

impl Convolution {
    /// A convolution with a weight for each tap and no gains.
    pub fn new(weights: Vec<f32>, groups: usize, rows: Window, columns: Window) -> Self {
        let (row_gains, column_gains) = (Vec::new(), Vec::new());
        Self { weights, groups, rows, columns, pooled: false, row_gains, column_gains }
    }

    /// Multiplies each channel by its own factor.
    pub fn per_channel(factors: Vec<f32>) -> Self {
        let groups = factors.len();
        Self::new(factors, groups, Window::POINT, Window::POINT)
    }

    /// Stored weights for each pair of channels.
    pub fn kernel_len(&self) -> usize {
        if self.pooled { 1 } else { self.rows.size * self.columns.size }
    }

    /// The stored weights between two channels, or `None` across groups.
    #[inline]
    pub fn kernel(&self, from: Shape, to: Shape, input: usize, output: usize) -> Option<&[f32]> {
        let (width, local) = if self.groups == 1 {
            (from.channels, input)
        } else {
            let width = from.channels / self.groups;
            (width, input.checked_sub(output / (to.channels / self.groups) * width)?)
        };
        let length = self.kernel_len();
        (local < width).then(|| &self.weights[(output * width + local) * length..][..length])
    }

    #[inline]
    fn weight(&self, from: Shape, to: Shape, input: [usize; 3], output: [usize; 3]) -> Option<f32> {
        self.weight_of_row_tap(from, to, input, output, self.rows.tap(output[1], input[1])?)
    }

    /// The weight if the padded rows formed a ring, so that every row is like every other.
    #[inline]
    pub(crate) fn wrapped_weight(
        &self,
        from: Shape,
        to: Shape,
        input: [usize; 3],
        output: [usize; 3],
    ) -> Option<f32> {
        let Window { stride, padding, .. } = self.rows;
        let reach = input[1].wrapping_add_signed(padding).wrapping_sub(output[1] * stride);
        let reach = reach & (from.rows.next_power_of_two() - 1);
        let tap = Window { padding: 0, ..self.rows }.tap(0, reach)?;
        self.weight_of_row_tap(from, to, input, output, tap)
    }

    #[inline]
    fn weight_of_row_tap(
        &self,
        from: Shape,
        to: Shape,
        input: [usize; 3],
        output: [usize; 3],
        row: usize,
    ) -> Option<f32> {
        let column = self.columns.tap(output[2], input[2])?;
        let tap = if self.pooled { 0 } else { row * self.columns.size + column };
        let gain = self.row_gains.get(output[1]).unwrap_or(&1.0)
            * self.column_gains.get(output[2]).unwrap_or(&1.0);
        Some(self.kernel(from, to, input[0], output[0])?[tap] * gain)
    }
}

/// A matrix over flat indices, in compressed rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sparse {
    /// Output `o` sums `entries[starts[o]..starts[o + 1]]`.
    pub starts: Vec<u32>,
    /// Input index and weight, with the indices of each row strictly rising.
    pub entries: Vec<(u32, f32)>,
}

impl Sparse {
    /// The entries that one output sums.
    pub fn row(&self, output: usize) -> &[(u32, f32)] {
        &self.entries[self.starts[output] as usize..self.starts[output + 1] as usize]
    }
}

impl LinearMap {
    /// The matrix entry between an element of the input and an element of the output.
    #[inline]
    pub fn weight(&self, from: Shape, to: Shape, input: [usize; 3], output: [usize; 3]) -> f32 {
        match self {
            Self::Convolution(convolution) => {
                convolution.weight(from, to, input, output).unwrap_or(0.0)
            }
            Self::Sparse(sparse) => {
                let row = sparse.row(to.flat(output));
                let found = row.binary_search_by_key(&(from.flat(input) as u32), |entry| entry.0);
                found.map_or(0.0, |at| row[at].1)
            }
            Self::Stencil(stencil) => stencil.weight(from, to, input, output),
            Self::Identity => f32::from(input == output),
        }
    }
}
