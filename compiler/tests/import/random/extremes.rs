//! Gives a random graph weights, features and outputs of any size, and dead channels.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::graph::{Graph, X};

/// The powers of ten that are drawn.
const EXPONENTS: std::ops::RangeInclusive<i32> = -40..=9;
/// The operators whose constants may have any size.
const WEIGHTED: &[&str] = &["Add", "BatchNormalization", "Conv", "Gemm", "MatMul", "Mul", "Sub"];

/// A graph, and samples of its input.
pub struct Extreme {
    pub graph: Graph,
    pub samples: Vec<Vec<f32>>,
}

impl Extreme {
    /// `last` holds the dimensions of the first output, unless the client works that out.
    pub fn new(mut graph: Graph, last: Option<&[usize]>, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(!seed);
        resize_weights(&mut graph, &mut rng);
        let channels = graph.dims[1];
        let (scales, offsets) = lines(channels, &mut rng);
        if rng.random_bool(0.7) {
            standardise(&mut graph, &scales, &offsets);
        }
        if let Some(dims) = last.filter(|dims| dims.len() > 1) {
            let (scales, offsets) = lines(dims[1], &mut rng);
            let [scales, offsets] =
                [scales, offsets].map(|x| graph.constant(&per_channel(dims), &x));
            let output = graph.proto.output[0].name.clone();
            let scaled = graph.node("Mul", &[&output, &scales]);
            graph.proto.output[0].name = graph.node("Add", &[&scaled, &offsets]);
        }
        let volume: usize = graph.dims.iter().product();
        let count = [3, 16, 16, 40][rng.random_range(0..4)];
        let mut value = |at: usize| {
            let channel = at / (volume / channels);
            offsets[channel] + scales[channel] * rng.random_range(-2.0..2.0)
        };
        let samples = (0..count).map(|_| (0..volume).map(&mut value).collect()).collect();
        Self { graph, samples }
    }
}

/// Factors that are all 1, all one size, or each of its own.
fn sizes(count: usize, rng: &mut ChaCha8Rng) -> Vec<f32> {
    let (style, shared) = (rng.random_range(0..4), size(rng));
    let draw = |_| match style {
        0 => shared,
        1 => size(rng),
        _ => 1.0,
    };
    (0..count).map(draw).collect()
}

/// Half are within a million of 1, where more of the graph still matters.
fn size(rng: &mut ChaCha8Rng) -> f32 {
    let exponents = if rng.random() { EXPONENTS } else { -6..=6 };
    10_f64.powi(rng.random_range(exponents)) as f32
}

/// A scale for each channel, and an offset of up to a thousand times that.
fn lines(channels: usize, rng: &mut ChaCha8Rng) -> (Vec<f32>, Vec<f32>) {
    let scales = sizes(channels, rng);
    let offsets = scales.iter().map(|scale| scale * [0.0, 0.0, 5.0, -1e3][rng.random_range(0..4)]);
    (scales.clone(), offsets.collect())
}

fn resize_weights(graph: &mut Graph, rng: &mut ChaCha8Rng) {
    let nodes = graph.proto.node.iter().filter(|node| WEIGHTED.contains(&&*node.op_type));
    let names: Vec<_> = nodes.flat_map(|node| &node.input).collect();
    // Lone numbers belong to activations that are spelled out.
    let tensors = graph.proto.initializer.iter_mut().filter(|tensor| tensor.float_data.len() > 1);
    for tensor in tensors.filter(|tensor| names.contains(&&tensor.name)) {
        let rows = tensor.dims.iter().find(|&&dim| dim > 1).map_or(1, |&dim| dim as usize);
        let length = tensor.float_data.len() / rows;
        for (row, size) in tensor.float_data.chunks_mut(length).zip(sizes(rows, rng)) {
            let size = if rng.random_bool(0.05) { 0.0 } else { size };
            row.iter_mut().for_each(|weight| *weight *= size);
        }
    }
}

/// Has the graph undo its input's scales and offsets first.
fn standardise(graph: &mut Graph, scales: &[f32], offsets: &[f32]) {
    let (dims, old) = (per_channel(&graph.dims), graph.proto.node.len());
    let [scales, offsets] = [scales, offsets].map(|values| graph.constant(&dims, values));
    let centred = graph.node("Sub", &[X, &offsets]);
    let standard = graph.node("Div", &[&centred, &scales]);
    let inputs = graph.proto.node[..old].iter_mut().flat_map(|node| &mut node.input);
    inputs.filter(|name| *name == X).for_each(|name| name.clone_from(&standard));
    graph.proto.node.rotate_left(old);
}

fn per_channel(dims: &[usize]) -> Vec<usize> {
    (0..dims.len()).map(|axis| if axis == 1 { dims[1] } else { 1 }).collect()
}
