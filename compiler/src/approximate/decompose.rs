//! Rewrites MaxPool and PReLU in terms of functions that all channels share.

use hyphen_plans::tensor::{Axis, Shape};
use hyphen_plans::weights::{Convolution, LinearMap, Window};

use crate::algebra::{Affine, gcd};
use crate::ir::{Function, Network, Node, NodeId, Op};

/// Leaves no [`Op::MaxPool`], and no [`Function::Leaky`] with more than one slope.
pub fn decompose(network: Network) -> Network {
    network.rebuilt(|built, id, operands| match &network[id].op {
        Op::MaxPool(windows) => {
            let axes = [Axis::Row, Axis::Column].into_iter().zip(*windows);
            axes.fold(operands[0], |source, (axis, window)| {
                let outputs = network[id].shape.sizes()[axis as usize];
                let present = vec![true; built[source].shape.sizes()[axis as usize]];
                let mut pool = Pool { network: built, name: &network[id].name, axis };
                pool.largest(&Line { node: source, present }, window, outputs).node
            })
        }
        Op::Activation(Function::Leaky(slopes)) => leaky(built, &network[id], slopes, operands[0]),
        _ => built.push(network[id].clone(), operands),
    })
}

/// With a slope `s` for each channel, `s x + (1 - s) relu(x)`.
fn leaky(network: &mut Network, node: &Node, slopes: &[f32], x: NodeId) -> NodeId {
    let like = |op| Node { name: node.name.clone(), shape: node.shape, op };
    if slopes.iter().all(|&slope| slope == slopes[0]) {
        return network.push(like(Op::Activation(Function::Leaky(vec![slopes[0]]))), &[x]);
    }
    let scale = |factor: fn(f64) -> f64| {
        let pairs = slopes.iter().map(|&slope| (factor(f64::from(slope)), 0.0));
        Affine::per_channel(node.shape, pairs).into_node(&node.name)
    };
    let relu = network.push(like(Op::Activation(Function::Relu)), &[x]);
    let bent = network.push(scale(|slope| 1.0 - slope), &[relu]);
    let straight = network.push(scale(|slope| slope), &[x]);
    network.push(like(Op::Add), &[bent, straight])
}

/// A tensor, and which positions along the axis hold a value. The others hold zero and stand
/// for padding, which must never win a comparison.
struct Line {
    node: NodeId,
    present: Vec<bool>,
}

/// A line, read through a window of one tap.
type Tap<'a> = (&'a Line, Window);

/// Writes the comparisons along one axis.
struct Pool<'a> {
    network: &'a mut Network,
    name: &'a str,
    axis: Axis,
}

impl Pool<'_> {
    /// The largest value in each window. Neighbouring windows share their first comparisons.
    fn largest(&mut self, line: &Line, window: Window, outputs: usize) -> Line {
        let Window { size, dilation, padding, .. } = window;
        let stride = if outputs == 1 { 0 } else { window.stride };
        let tap = |tap: usize, stride| {
            (line, Window { stride, padding: padding - (tap * dilation) as isize, ..Window::POINT })
        };
        if size == 1 {
            let present = presence(tap(0, stride), outputs);
            return Line { node: self.read(tap(0, stride), 1.0, vec![1.0; outputs]), present };
        }
        if size == 2 {
            return self.larger([tap(0, stride), tap(1, stride)], outputs);
        }
        if size % 2 == 1 {
            let rest = self.largest(line, Window { size: size - 1, ..window }, outputs);
            return self.larger([(&rest, Window::POINT), tap(size - 1, stride)], outputs);
        }
        let step = gcd(stride, 2 * dilation);
        let halved = Window {
            size: size / 2,
            stride: stride / step,
            dilation: 2 * dilation / step,
            padding: 0,
        };
        let count = (outputs - 1) * halved.stride + (halved.size - 1) * halved.dilation + 1;
        let pairs = self.larger([tap(0, step), tap(1, step)], count);
        self.largest(&pairs, halved, outputs)
    }

    /// `(a + b) / 2 + |a - b| / 2` where both are present, and otherwise `a + b`.
    fn larger(&mut self, [a, b]: [Tap; 2], outputs: usize) -> Line {
        let flags: Vec<_> = presence(a, outputs).into_iter().zip(presence(b, outputs)).collect();
        let gains = |both: f32, other: f32| -> Vec<f32> {
            flags.iter().map(|&(a, b)| if a && b { both } else { other }).collect()
        };
        let terms = [self.read(a, 1.0, gains(0.5, 0.0)), self.read(b, -1.0, gains(0.5, 0.0))];
        let difference = self.push(Op::Add, &terms);
        let distance = self.push(Op::Activation(Function::abs()), &[difference]);
        let terms = [a, b].map(|tap| self.read(tap, 1.0, gains(0.5, 1.0)));
        let mean = self.push(Op::Add, &terms);
        let present = flags.iter().map(|&(a, b)| a || b).collect();
        Line { node: self.push(Op::Add, &[distance, mean]), present }
    }

    fn read(&mut self, (line, window): Tap, weight: f32, gains: Vec<f32>) -> NodeId {
        let from = self.network[line.node].shape;
        let point = Convolution::per_channel(vec![weight; from.channels]);
        let (shape, conv) = match self.axis {
            Axis::Row => (
                Shape { rows: gains.len(), ..from },
                Convolution { rows: window, row_gains: gains, ..point },
            ),
            _ => (
                Shape { columns: gains.len(), ..from },
                Convolution { columns: window, column_gains: gains, ..point },
            ),
        };
        let op = Op::Linear { map: LinearMap::Convolution(conv), bias: None };
        self.network.push(Node { name: self.name.to_owned(), shape, op }, &[line.node])
    }

    fn push(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        let shape = self.network[operands[0]].shape;
        self.network.push(Node { name: self.name.to_owned(), shape, op }, operands)
    }
}

fn presence((line, window): Tap, outputs: usize) -> Vec<bool> {
    let read = |output| window.input(output, 0, line.present.len());
    (0..outputs).map(|output| read(output).is_some_and(|at| line.present[at])).collect()
}
