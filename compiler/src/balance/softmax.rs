//! Keeps an encrypted Softmax within what series can follow, however far apart its scores lie.
//!
//! Exponentials of large scores differ by orders of magnitude, and so do their sums. But
//! `softmax(2x)` is the squares of `softmax(x)` over their sum, which lies between 1/n and 1.
//! So the scores are halved until they are small, and the result is squared as often.

use rayon::prelude::*;

use crate::calibrate::{Samples, Span};
use crate::ir::{Function, Network, Node, NodeId, Op};

/// Scores are halved until none on the samples is above this.
const LARGEST_SCORE: f32 = 5.0;
const MOST_HALVINGS: u32 = 6;
/// Rough ranges do here, so they get this many times less work than a pass over all samples.
const THRIFT: usize = 8;

/// `exponentials` times the end of `chain`, which takes them to the reciprocals of their sums.
struct Softmax {
    product: NodeId,
    exponentials: NodeId,
    chain: Vec<NodeId>,
}

/// The same function, with each Softmax of large scores in several rounds.
pub fn temper(network: Network, samples: &Samples) -> Network {
    let found: Vec<_> = network.ids().filter_map(|id| Softmax::at(&network, id)).collect();
    if found.is_empty() {
        return network;
    }
    let highest = |input: &Vec<f32>| {
        let mut highest = vec![0.0; network.node_count()];
        network.evaluate_with(input, |id, operands| {
            highest[id.index()] = Span::of(operands[0]).high;
            network.apply(id, operands)
        });
        highest
    };
    let highest: Vec<_> = samples.few(&network, THRIFT).par_iter().map(highest).collect();
    network
        .rebuilt(|built, id, operands| {
            let Some(softmax) = found.iter().find(|softmax| softmax.product == id) else {
                return built.push(network[id].clone(), operands);
            };
            let side = network.operands(id).iter().position(|&at| at == softmax.exponentials);
            let scores = built.operands(operands[side.expect("the product reads them")])[0];
            let peak =
                highest.iter().map(|all| all[softmax.exponentials.index()]).fold(0.0, f32::max);
            match ((peak / LARGEST_SCORE).log2().ceil() as u32).min(MOST_HALVINGS) {
                0 => built.push(network[id].clone(), operands),
                halvings => softmax.write(&network, built, scores, halvings),
            }
        })
        .pruned()
}

impl Softmax {
    fn at(network: &Network, product: NodeId) -> Option<Self> {
        let (Op::Product { gain: 0 }, &[a, b]) =
            (&network[product].op, &network.operands(product)[..])
        else {
            return None;
        };
        let is_exp = |id: NodeId| matches!(network[id].op, Op::Activation(Function::Exp));
        let [exponentials, mut at] = [[a, b], [b, a]].into_iter().find(|pair| is_exp(pair[0]))?;
        let (mut chain, mut reciprocals) = (Vec::new(), 0);
        while at != exponentials {
            match network[at].op {
                Op::Activation(Function::Power(-1.0)) => reciprocals += 1,
                Op::Linear { bias: None, .. } => {}
                _ => return None,
            }
            chain.insert(0, at);
            at = network.operands(at)[0];
        }
        Some(Self { product, exponentials, chain })
            .filter(|it| reciprocals == 1 && it.holds(network))
    }

    /// Whether dividing by the sums early changes nothing, which it would if they overlapped.
    fn holds(&self, network: &Network) -> bool {
        let normalised = |values: Vec<f32>| {
            let factors = self.chain.iter().fold(values.clone(), |x, &id| network.apply(id, &[&x]));
            network.apply(self.product, &[&values, &factors])
        };
        let squares = |values: Vec<f32>| values.iter().map(|x| x * x).collect();
        let count = network[self.product].shape.volume();
        let probe: Vec<f32> = (0..count).map(|at| (at as f32).sin().exp()).collect();
        let (early, late) =
            (normalised(squares(normalised(probe.clone()))), normalised(squares(probe)));
        early.iter().zip(late).all(|(early, late)| (early / late - 1.0).abs() < 1e-3)
    }

    fn write(&self, old: &Network, built: &mut Network, scores: NodeId, halvings: u32) -> NodeId {
        let product = &old[self.product];
        let halve = Op::Polynomial(vec![vec![0.0, 0.5_f64.powi(halvings as i32)]]);
        let halved = built.push(Node { op: halve, ..product.clone() }, &[scores]);
        let mut values = built.push(old[self.exponentials].clone(), &[halved]);
        for round in 0..=halvings {
            if round > 0 {
                values = built.push(product.clone(), &[values; 2]);
            }
            let factors =
                self.chain.iter().fold(values, |x, &id| built.push(old[id].clone(), &[x]));
            values = built.push(product.clone(), &[values, factors]);
        }
        values
    }
}
