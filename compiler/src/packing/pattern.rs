//! Which inputs each output of a linear map reads, without the weights.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::{AxisTable, LinearMap, Window};

/// An input's coordinate, and that of an output which reads it.
pub type Read = (u32, u32);

/// Layers that share a pattern share their methods.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    /// An output reads an input if it does so along every axis.
    Separable {
        /// `None` if most channels read most others, so that listing them would save nothing.
        channels: Option<Vec<Read>>,
        rows: Vec<Read>,
        columns: Vec<Read>,
    },
    /// By flat index.
    Listed(Vec<Read>),
}

impl Pattern {
    pub fn of(map: &LinearMap, from: Shape, to: Shape) -> Self {
        match map {
            LinearMap::Identity => {
                let [channels, rows, columns] =
                    to.sizes().map(|size| (0..size as u32).map(|at| (at, at)).collect());
                Self::Separable { channels: Some(channels), rows, columns }
            }
            LinearMap::Sparse(sparse) => {
                let row = |output| sparse.row(output).iter().map(move |e| (e.0, output as u32));
                Self::Listed((0..to.volume()).flat_map(row).collect())
            }
            LinearMap::Convolution(convolution) => Self::Separable {
                channels: channel_reads(from, to, |i, o| convolution.kernel(from, to, i, o)),
                rows: window_reads(convolution.rows, from.rows, to.rows),
                columns: window_reads(convolution.columns, from.columns, to.columns),
            },
            LinearMap::Stencil(stencil) => Self::Separable {
                channels: channel_reads(from, to, |i, o| stencil.kernel(from, to, i, o)),
                rows: table_reads(&stencil.rows),
                columns: table_reads(&stencil.columns),
            },
        }
    }
}

fn channel_reads<'a>(
    from: Shape,
    to: Shape,
    kernel: impl Fn(usize, usize) -> Option<&'a [f32]>,
) -> Option<Vec<Read>> {
    let has_weight = |&(input, output): &Read| {
        let kernel = kernel(input as usize, output as usize);
        kernel.is_some_and(|kernel| kernel.iter().any(|&weight| weight != 0.0))
    };
    let inputs_of = |output| (0..from.channels as u32).map(move |input| (input, output));
    let reads: Vec<_> = (0..to.channels as u32).flat_map(inputs_of).filter(has_weight).collect();
    (reads.len() * 2 <= from.channels * to.channels).then_some(reads)
}

fn window_reads(window: Window, inputs: usize, outputs: usize) -> Vec<Read> {
    let reads = |output: usize| {
        let inputs = (0..window.size).filter_map(move |tap| window.input(output, tap, inputs));
        inputs.map(move |input| (input as u32, output as u32))
    };
    (0..outputs).flat_map(reads).collect()
}

fn table_reads(table: &AxisTable) -> Vec<Read> {
    let mut reads: Vec<_> = table.iter().map(|(output, x)| (x.input, output as u32)).collect();
    reads.dedup();
    reads
}
