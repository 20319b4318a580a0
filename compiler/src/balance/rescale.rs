//! Rewrites a network so that each channel holds its value divided by a scale.

use hyphen_plans::interface::Feature;

use super::extents::{Extent, shifted};
use super::features::is_ordinary;
use crate::algebra::Affine;
use crate::ir::{Network, Node, NodeId, Op};

/// A node of the new network. The old node's value is `scale * x + offset` in each channel.
#[derive(Clone)]
struct Scaled {
    id: NodeId,
    features: Vec<Feature>,
}

struct Rewriter<'a> {
    old: &'a Network,
    new: Network,
    extents: &'a [Vec<Extent>],
    nodes: Vec<Scaled>,
}

/// Linear nodes, polynomials and sums take the `wanted` scales; other nodes pass on their operands'.
pub fn rescale(
    network: &Network,
    extents: &[Vec<Extent>],
    wanted: &[Vec<f64>],
    input: Vec<Feature>,
    results: Vec<Vec<Feature>>,
) -> Network {
    let of = |id: NodeId, features: &[Feature]| -> Vec<Feature> {
        (0..network[id].shape.channels).map(|channel| Feature::of(features, channel)).collect()
    };
    let nodes = vec![Scaled { id: network.input(), features: of(network.input(), &input) }];
    let mut rewriter = Rewriter { old: network, new: network.emptied(), extents, nodes };
    for id in network.ids().skip(1) {
        let node = rewriter.node(id, unshifted(wanted[id.index()].iter().copied()));
        rewriter.nodes.push(node);
    }
    for (&id, features) in network.results.iter().zip(&results) {
        let result = rewriter.converted(id, &of(id, features));
        rewriter.new.results.push(result);
    }
    (rewriter.new.input_features, rewriter.new.result_features) = (input, results);
    rewriter.new
}

impl Rewriter<'_> {
    fn node(&mut self, id: NodeId, wanted: Vec<Feature>) -> Scaled {
        let (node, operands) = (&self.old[id], self.old.operands(id));
        let first = operands[0];
        match &node.op {
            Op::Linear { map, bias } => {
                let (operand, before) = self.without_offsets(first);
                let extents = &self.extents[first.index()];
                let live =
                    before.iter().zip(extents).map(|(&s, x)| if x.size() > 0.0 { s } else { 0.0 });
                let after: Vec<f64> = wanted.iter().map(|feature| feature.scale.recip()).collect();
                let affine =
                    Affine::new(map.clone(), bias.clone(), self.old[first].shape, node.shape);
                let node = affine.scaled(&live.collect::<Vec<_>>(), &after).into_node(&node.name);
                Scaled { id: self.new.push(node, &[operand]), features: wanted }
            }
            Op::Polynomial(channels) => {
                let source = self.nodes[first.index()].clone();
                Scaled {
                    id: self.polynomial(id, first, &source, channels, &wanted),
                    features: wanted,
                }
            }
            Op::Add => {
                let terms: Vec<_> =
                    operands.iter().map(|&at| self.converted(at, &wanted)).collect();
                Scaled { id: self.new.push(node.clone(), &terms), features: wanted }
            }
            Op::Product { .. } => {
                let [(a, left), (b, right)] =
                    [0, 1].map(|side| self.without_offsets(operands[side]));
                let features = unshifted(left.iter().zip(right).map(|(left, right)| left * right));
                let product = Scaled { id: self.new.push(node.clone(), &[a, b]), features };
                let sizes = self.extents[id.index()].iter().zip(&product.features);
                if is_ordinary(sizes.map(|(x, of)| x.size() / of.scale).fold(0.0, f64::max)) {
                    return product;
                }
                Scaled {
                    id: self.polynomial(id, id, &product, &identity(), &wanted),
                    features: wanted,
                }
            }
            Op::Activation(function) if !function.is_homogeneous() => {
                let features = vec![Feature::PLAIN; node.shape.channels];
                let operand = self.converted(first, &features);
                Scaled { id: self.new.push(node.clone(), &[operand]), features }
            }
            Op::Activation(_) | Op::MaxPool(_) => {
                let (operand, scales) = self.without_offsets(first);
                Scaled { id: self.new.push(node.clone(), &[operand]), features: unshifted(scales) }
            }
            Op::Input | Op::Chebyshev(_) => unreachable!("import makes one input and no series"),
        }
    }

    /// A new node that holds an old one in these features.
    fn converted(&mut self, old: NodeId, wanted: &[Feature]) -> NodeId {
        let source = self.nodes[old.index()].clone();
        if source.features == wanted {
            return source.id;
        }
        self.polynomial(old, old, &source, &identity(), wanted)
    }

    /// A new node that holds an old one divided by these scales, and not shifted.
    fn without_offsets(&mut self, old: NodeId) -> (NodeId, Vec<f64>) {
        let scales: Vec<f64> = self.nodes[old.index()].features.iter().map(|x| x.scale).collect();
        (self.converted(old, &unshifted(scales.iter().copied())), scales)
    }

    /// Polynomials of the old node `operand`, which `source` holds, in the `wanted` features.
    /// They are composed in double precision, so an offset that the model removes cancels exactly.
    fn polynomial(
        &mut self,
        like: NodeId,
        operand: NodeId,
        source: &Scaled,
        channels: &[Vec<f64>],
        wanted: &[Feature],
    ) -> NodeId {
        let compose = |(channel, (terms, to)): (usize, (&Vec<f64>, &Feature))| {
            let from = source.features[channel];
            let is_live = self.extents[operand.index()][channel].size() > 0.0;
            let scale = if is_live { from.scale } else { 0.0 };
            let mut terms = shifted(terms, from.offset);
            terms[0] -= to.offset;
            terms.iter().zip(0..).map(|(c, power)| c * scale.powi(power) / to.scale).collect()
        };
        let channels = channels.iter().cycle().zip(wanted).enumerate().map(compose).collect();
        let Node { name, shape, .. } = &self.old[like];
        let node = Node { name: name.clone(), shape: *shape, op: Op::Polynomial(channels) };
        self.new.push(node, &[source.id])
    }
}

fn identity() -> [Vec<f64>; 1] {
    [vec![0.0, 1.0]]
}

fn unshifted(scales: impl IntoIterator<Item = f64>) -> Vec<Feature> {
    scales.into_iter().map(|scale| Feature { scale, offset: 0.0 }).collect()
}
