//! Hand-built circuits go through the planner and the simulator, and meet a naive reference.

mod convolutions;
mod large;
mod limits;
mod paper;
mod series;
mod snapshots;
mod stored;
mod techniques;

use std::sync::Arc;

use hyphen_plans::tail::Output;
use hyphen_plans::tensor::{Broadcast, Shape, View};
use hyphen_plans::weights::{Convolution, LinearMap, Window};
use hyphen_plans::{Plan, SelfCheck};
use hyphen_runtime::{Session, Simulator};
use rand::Rng;

use crate::assemble::Metadata;
use crate::error::CompileError;
use crate::ir::{Circuit, Load, Network, Node, NodeId, Op, Sensitivity};
use crate::options::{Options, Packing, ParamChoice};

const PACKINGS: [Packing; 4] =
    [Packing::Auto, Packing::Hyphen, Packing::HyphenNaive, Packing::Multiplexed];
const SAME_3: Window = Window { size: 3, stride: 1, dilation: 1, padding: 1 };
/// As if each tensor's noise reached an output of deviation 0.05 unchanged.
const GAIN: f64 = 400.0;

fn small_ring(packing: Packing) -> Options {
    Options { packing, params: ParamChoice::InsecureTest, ..Options::default() }
}

fn random(rng: &mut impl Rng, count: usize, size: f32) -> Vec<f32> {
    (0..count).map(|_| rng.random_range(-size..size)).collect()
}

/// A network under construction, with each tensor's values on one input.
struct Sketch {
    network: Network,
    values: Vec<Vec<f32>>,
}

impl Sketch {
    fn new(shape: Shape, input: Vec<f32>) -> Self {
        let network = Network::new("input".into(), shape, View::contiguous(shape.sizes().to_vec()));
        Self { network, values: vec![input] }
    }

    fn random(rng: &mut impl Rng, shape: Shape) -> Self {
        Self::new(shape, random(rng, shape.volume(), 1.0))
    }

    fn last(&self) -> NodeId {
        NodeId::new(self.values.len() - 1)
    }

    fn push(&mut self, op: Op, operands: &[NodeId], shape: Shape, values: Vec<f32>) -> NodeId {
        self.values.push(values);
        self.network.push(Node { name: format!("node {}", self.values.len()), shape, op }, operands)
    }

    fn map(&mut self, op: Op, operands: &[NodeId], f: impl Fn(f32, f32) -> f32) -> NodeId {
        let [a, b] = [0, operands.len() - 1].map(|at| &self.values[operands[at].index()]);
        let values = a.iter().zip(b).map(|(&a, &b)| f(a, b)).collect();
        self.push(op, operands, self.network[operands[0]].shape, values)
    }

    fn square(&mut self, x: NodeId) -> NodeId {
        self.map(Op::Product { gain: 0 }, &[x, x], |a, b| a * b)
    }

    /// A convolution with random weights, computed by the definition.
    fn convolve(
        &mut self,
        rng: &mut impl Rng,
        x: NodeId,
        to: Shape,
        groups: usize,
        windows: [Window; 2],
    ) -> NodeId {
        let (from, [rows, columns]) = (self.network[x].shape, windows);
        let fan_in = from.channels / groups * rows.size * columns.size;
        let weights = random(rng, to.channels * fan_in, 0.7 / (fan_in as f32).sqrt());
        let bias = random(rng, to.channels, 0.3);
        let reach = |window: Window, at: usize, tap: usize, size: usize| {
            let index = (at * window.stride + tap * window.dilation) as isize - window.padding;
            (0..size as isize).contains(&index).then_some(index as usize)
        };
        let output = |[channel, row, column]: [usize; 3]| {
            let first = channel / (to.channels / groups) * (from.channels / groups);
            let term = |k: usize| {
                let y = reach(rows, row, k / columns.size % rows.size, from.rows)?;
                let z = reach(columns, column, k % columns.size, from.columns)?;
                let input = from.flat([first + k / columns.size / rows.size, y, z]);
                Some(weights[channel * fan_in + k] * self.values[x.index()][input])
            };
            bias[channel] + (0..fan_in).filter_map(term).sum::<f32>()
        };
        let values = (0..to.volume()).map(|flat| output(to.element(flat))).collect();
        let map = LinearMap::Convolution(Convolution::new(weights, groups, rows, columns));
        self.push(Op::Linear { map, bias: Some(Broadcast::per_channel(bias)) }, &[x], to, values)
    }

    /// Two 3x3 convolutions, each with a square, and a shortcut round them.
    fn block(&mut self, rng: &mut impl Rng) -> NodeId {
        let (x, shape) = (self.last(), self.network[self.last()].shape);
        let first = self.convolve(rng, x, shape, 1, [SAME_3; 2]);
        let middle = self.square(first);
        let second = self.convolve(rng, middle, shape, 1, [SAME_3; 2]);
        let shortcut = self.convolve(rng, x, shape, shape.channels, [Window::POINT; 2]);
        let sum = self.map(Op::Add, &[second, shortcut], |a, b| a + b);
        self.square(sum)
    }

    fn try_plan(&self, options: &Options) -> Result<Plan, CompileError> {
        let mut network = self.network.clone();
        let expected = self.values[self.last().index()].clone();
        network.results = vec![self.last()];
        network.outputs =
            vec![Output::new("output".into(), 0, View::contiguous(vec![expected.len()]))];
        let load = |values: &Vec<f32>| {
            let sum: f64 = values.iter().map(|&x| f64::from(x).powi(4)).sum();
            let mean = sum / values.len() as f64;
            Load { about_zero: mean, about_origin: mean, ..Load::default() }
        };
        let sensitivity = |values: &Vec<f32>| Sensitivity {
            gain: GAIN,
            mean_square: values.iter().map(|&x| f64::from(x * x)).sum::<f64>()
                / values.len() as f64,
            ..Sensitivity::default()
        };
        let circuit = Circuit {
            loads: self.values.iter().map(load).collect(),
            sensitivity: self.values.iter().map(sensitivity).collect(),
            self_check: SelfCheck { input: self.values[0].clone(), tensors: vec![expected] },
            ..Circuit::new(network)
        };
        crate::planner::plan(
            &circuit,
            Metadata { mean: None, std: None, labels: Vec::new() },
            options,
        )
    }

    fn assert_encrypted(&self, plan: &Plan, memory: Option<u64>) {
        let mut options = hyphen_runtime::Options::default();
        options.memory = memory;
        let mut session = Session::new(Arc::new(plan.clone()), options, &mut ()).unwrap();
        let found = session.run(&self.values[0], &mut ()).unwrap().tensors.remove(0);
        for (found, expected) in found.iter().zip(&self.values[self.last().index()]) {
            assert!((found - expected).abs() < 1e-3, "{found} is not {expected}");
        }
    }

    /// Plans the network, and checks that the simulator gives the reference's values.
    fn checked_plan(&self, options: &Options) -> Plan {
        let plan = self.try_plan(options).unwrap();
        let found = Simulator::new(&plan).unwrap().run(&self.values[0]).unwrap().prediction;
        let expected = &self.values[self.last().index()];
        assert_eq!(found.tensors[0].len(), expected.len());
        let errors = found.tensors[0].iter().zip(expected).map(|(a, b)| (a - b).abs());
        let worst = errors.max_by(f32::total_cmp).unwrap();
        assert!(worst < 1e-4, "off by {worst} under {:?}: {:#?}", options.packing, plan.layers);
        plan
    }
}
