//! Reverse-mode differentiation of a circuit at one sample.

use crate::ir::{Network, NodeId, Op, apply_transpose, chebyshev, chebyshev_derivative};

/// What a backward pass needs of the forward one.
pub struct Tape<'a> {
    network: &'a Network,
    /// For each product and series, its elements' slopes with respect to each operand.
    slopes: Vec<Vec<Vec<f32>>>,
}

impl<'a> Tape<'a> {
    /// Runs the input node's flat tensor forward.
    pub fn record(network: &'a Network, input: &[f32]) -> Self {
        let mut slopes = Vec::with_capacity(network.node_count());
        network.evaluate_with(input, |id, operands| {
            slopes.push(match &network[id].op {
                Op::Product { gain } => {
                    let factor = f32::from(*gain).exp2();
                    let others = operands.iter().rev();
                    others.map(|other| other.iter().map(|x| x * factor).collect()).collect()
                }
                Op::Chebyshev(series) => {
                    vec![chebyshev(&chebyshev_derivative(series), operands[0])]
                }
                _ => Vec::new(),
            });
            network.apply(id, operands)
        });
        Self { network, slopes }
    }

    /// The mean squared slope of a series, and zero for any other node.
    pub fn slope_square(&self, id: NodeId) -> f64 {
        match &self.slopes[id.index()][..] {
            [slopes] => sum_of_squares(slopes) / slopes.len() as f64,
            _ => 0.0,
        }
    }

    /// Gives `visit` the gradient, at each node that has one, of a weighted sum of `result`.
    pub fn backward(
        &self,
        result: NodeId,
        weights: Vec<f32>,
        mut visit: impl FnMut(NodeId, &[f32]),
    ) {
        let network = self.network;
        let mut gradients: Vec<Option<Vec<f32>>> = vec![None; network.node_count()];
        gradients[result.index()] = Some(weights);
        for id in network.ids().rev() {
            let Some(gradient) = gradients[id.index()].take() else { continue };
            visit(id, &gradient);
            for (side, operand) in network.operands(id).into_iter().enumerate() {
                let part = self.through(id, side, &gradient);
                match &mut gradients[operand.index()] {
                    Some(sum) => sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += part),
                    none => *none = Some(part),
                }
            }
        }
    }

    /// Takes a gradient from a node to one of its operands.
    fn through(&self, id: NodeId, side: usize, gradient: &[f32]) -> Vec<f32> {
        let node = &self.network[id];
        match &node.op {
            Op::Linear { map, .. } => {
                apply_transpose(map, self.network.operand_shape(id), node.shape, gradient)
            }
            Op::Add => gradient.to_vec(),
            Op::Product { .. } | Op::Chebyshev(_) => {
                gradient.iter().zip(&self.slopes[id.index()][side]).map(|(a, b)| a * b).collect()
            }
            Op::Input | Op::Polynomial(_) | Op::Activation(_) | Op::MaxPool(_) => {
                unreachable!("no such node of a circuit has an operand")
            }
        }
    }
}

/// In double precision, and in lanes so that it vectorises.
pub fn sum_of_squares(values: &[f32]) -> f64 {
    let mut lanes = [0.0; 8];
    for block in values.chunks(lanes.len()) {
        lanes.iter_mut().zip(block).for_each(|(lane, &x)| *lane += f64::from(x) * f64::from(x));
    }
    lanes.iter().sum()
}
