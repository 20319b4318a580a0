//! Folds the chosen units into the weights.

use super::units::Units;
use crate::algebra::Affine;
use crate::ir::{Network, Node, NodeId, Op};

/// The encoder takes weights below 2^12. A layer with larger ones leaves a factor to a next one.
const MAX_WEIGHT: f64 = 2048.0;

/// Where a node of the circuit finds its statistics: in this node of the network that was
/// profiled, divided by these units.
pub type Source = (NodeId, Vec<f64>);

/// The scaled network, and the source of each of its nodes.
pub fn apply(network: &Network, units: &Units) -> (Network, Vec<Source>) {
    let of = |id: NodeId| &units.channels[id.index()][..];
    let mut sources = vec![(network.input(), of(network.input()).to_vec())];
    let scaled = network.rebuilt(|built, id, operands| {
        let Node { name, shape, op } = &network[id];
        let olds = network.operands(id);
        let mut writer = Writer { network: built, sources: &mut sources, name };
        let mut converted = |side: usize, needed: &[f64]| match of(olds[side]) {
            own if own == needed => operands[side],
            own => {
                writer.linear(Affine::identity(*shape), operands[side], own, (olds[side], needed))
            }
        };
        let (op, operands) = match op {
            Op::Linear { map, bias } => {
                let affine = Affine::new(map.clone(), bias.clone(), network[olds[0]].shape, *shape);
                return writer.linear(affine, operands[0], of(olds[0]), (id, of(id)));
            }
            Op::Add => (Op::Add, vec![converted(0, of(id)), converted(1, of(id))]),
            Op::Product { gain } => {
                (Op::Product { gain: gain + units.gains[id.index()] }, operands.to_vec())
            }
            Op::Chebyshev(series) => {
                let series = series.iter().map(|c| c / of(id)[0]).collect();
                (Op::Chebyshev(series), vec![converted(0, &vec![1.0; shape.channels])])
            }
            Op::Input | Op::Polynomial(_) | Op::Activation(_) | Op::MaxPool(_) => {
                unreachable!("earlier passes leave none of these")
            }
        };
        sources.push((id, of(id).to_vec()));
        built.push(Node { name: name.clone(), shape: *shape, op }, &operands)
    });
    (scaled, sources)
}

struct Writer<'a> {
    network: &'a mut Network,
    sources: &'a mut Vec<Source>,
    name: &'a str,
}

impl Writer<'_> {
    /// A map from an operand in units `from` to the old node `source` in units `to`.
    fn linear(
        &mut self,
        affine: Affine,
        operand: NodeId,
        from: &[f64],
        (source, to): (NodeId, &[f64]),
    ) -> NodeId {
        let shape = affine.shape();
        let largest = affine.largest_weights(from);
        let units: Vec<f64> =
            to.iter().zip(largest).map(|(to, x)| to.max(x / MAX_WEIGHT)).collect();
        let inverses: Vec<f64> = units.iter().map(|unit| unit.recip()).collect();
        let node =
            self.network.push(affine.scaled(from, &inverses).into_node(self.name), &[operand]);
        self.sources.push((source, units.clone()));
        // An infinite unit could never be brought down.
        if units == to || units.iter().any(|unit| !unit.is_finite()) {
            return node;
        }
        self.linear(Affine::identity(shape), node, &units, (source, to))
    }
}
