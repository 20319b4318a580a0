//! Builds small networks, and runs their circuits in the clear.

use hyphen_plans::interface::Feature;
use hyphen_plans::tensor::{Broadcast, Shape, View};
use hyphen_plans::weights::{Convolution, LinearMap, Window};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::approximate::Signs;
use crate::calibrate::{RangeError, Samples};
use crate::ir::{Circuit, Network, Node, NodeId, Op};
use crate::options::Relu;

/// Builds a network with seeded weights.
pub struct Builder {
    pub network: Network,
    pub rng: ChaCha8Rng,
}

impl Builder {
    pub fn new(shape: Shape, seed: u64) -> (Self, NodeId) {
        let network = Network::new("x".into(), shape, View::contiguous(shape.sizes().into()));
        let input = network.input();
        (Self { network, rng: ChaCha8Rng::seed_from_u64(seed) }, input)
    }

    pub fn values(&mut self, count: usize, size: f32) -> Vec<f32> {
        (0..count).map(|_| self.rng.random_range(-size..size)).collect()
    }

    pub fn inputs(&mut self, count: usize) -> Vec<Vec<f32>> {
        let volume = self.network.input_view.volume();
        (0..count).map(|_| self.values(volume, 2.0)).collect()
    }

    pub fn push(&mut self, shape: Shape, op: Op, operands: &[NodeId]) -> NodeId {
        let name = format!("n{}", self.network.node_count());
        self.network.push(Node { name, shape, op }, operands)
    }

    pub fn elementwise(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        self.push(self.network[operands[0]].shape, op, operands)
    }

    /// The same polynomial in every channel.
    pub fn polynomial(&mut self, x: NodeId, terms: &[f64]) -> NodeId {
        self.elementwise(Op::Polynomial(vec![terms.into(); self.network[x].shape.channels]), &[x])
    }

    /// A square kernel, padded to keep the size.
    pub fn conv(&mut self, x: NodeId, channels: usize, size: usize) -> NodeId {
        let window = Window { size, padding: size as isize / 2, ..Window::POINT };
        self.slide(x, Shape { channels, ..self.network[x].shape }, window)
    }

    pub fn dense(&mut self, x: NodeId, channels: usize) -> NodeId {
        let window = Window { size: self.network[x].shape.rows, ..Window::POINT };
        self.slide(x, Shape::new(channels, 1, 1), window)
    }

    pub fn slide(&mut self, x: NodeId, shape: Shape, window: Window) -> NodeId {
        let depth = self.network[x].shape.channels * window.size * window.size;
        let weights = self.values(shape.channels * depth, (2.0 / depth as f32).sqrt());
        let map = LinearMap::Convolution(Convolution::new(weights, 1, window, window));
        let bias = Some(Broadcast::per_channel(self.values(shape.channels, 0.3)));
        self.push(shape, Op::Linear { map, bias }, &[x])
    }

    /// Calibrates on `count` inputs, and returns those too.
    pub fn compile(
        &mut self,
        results: &[NodeId],
        count: usize,
        relu: Relu,
    ) -> (Circuit, Vec<Vec<f32>>) {
        self.network.results = results.into();
        let inputs = self.inputs(count);
        let samples = Samples::new(&self.network, inputs.clone(), None, None);
        (circuit(&self.network, &samples, relu).unwrap(), inputs)
    }
}

pub fn circuit(network: &Network, samples: &Samples, relu: Relu) -> Result<Circuit, RangeError> {
    let signs = Signs { has_labels: false, takes_photographs: true };
    crate::pipeline::circuit(network.clone(), samples.clone(), signs, relu)
}

/// A circuit's results in the model's units.
pub fn run(circuit: &Circuit, input: &[f32]) -> Vec<Vec<f32>> {
    let mut slots = input.to_vec();
    Feature::normalise(&circuit.network.input_features, &mut slots);
    slots.iter_mut().for_each(|x| *x /= circuit.input_unit);
    let mut results = circuit.network.evaluate(&slots);
    for (result, tensor) in results.iter_mut().enumerate() {
        tensor.iter_mut().for_each(|x| *x *= circuit.result_units[result]);
        Feature::restore(circuit.network.result_features(result), tensor);
    }
    results
}

/// The largest difference, which is infinite if any is not a number.
pub fn distance(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    gaps.map(|gap| if gap.is_nan() { f32::INFINITY } else { gap }).fold(0.0, f32::max)
}

pub fn worst_error(network: &Network, circuit: &Circuit, inputs: &[Vec<f32>]) -> f32 {
    let error = |x: &Vec<f32>| distance(&network.evaluate(x).concat(), &run(circuit, x).concat());
    inputs.iter().map(error).fold(0.0, f32::max)
}

pub fn squares(network: &Network) -> usize {
    let is_square = |&id: &NodeId| {
        matches!(network[id].op, Op::Product { .. })
            && network.operands(id)[0] == network.operands(id)[1]
    };
    network.ids().filter(is_square).count()
}
