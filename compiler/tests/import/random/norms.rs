//! Random operators that divide a tensor by its own statistics.

use super::{Generator, Tensor};
use crate::graph::{float, int, text};

impl Generator {
    pub(super) fn norm(&mut self, operator: &str, x: &Tensor) -> Option<String> {
        let (rank, channels) = (x.dims.len(), x.dims[1]);
        let axis = self.size(1..=rank - 1);
        // Padding and clipping leave tensors of no variance, which a small epsilon would magnify.
        let (along, epsilon) = (int("axis", axis as i64), float("epsilon", self.real(0.05..0.5)));
        let (dims, attrs) = match operator {
            "Softmax" | "LogSoftmax" => {
                return Some(self.graph.with(operator, &[&x.name], &[along]));
            }
            "LpNormalization" | "Normalizer" => {
                let attrs = match operator {
                    "Normalizer" if rank > 2 => return None,
                    "Normalizer" => vec![text("norm", self.pick(&["MAX", "L1", "L2"]))],
                    _ => vec![along, int("p", self.size(1..=2) as i64)],
                };
                let positive = self.positive(&x.name);
                return Some(self.graph.with(operator, &[&positive], &attrs));
            }
            "LayerNormalization" | "RMSNormalization" => (&x.dims[axis..], vec![along, epsilon]),
            _ if rank < 3 => return None,
            "InstanceNormalization" => (&x.dims[1..2], vec![epsilon]),
            _ => {
                let divisors = (1..=channels).filter(|&groups| channels.is_multiple_of(groups));
                let groups = self.pick(&divisors.collect::<Vec<_>>());
                (&x.dims[1..2], vec![epsilon, int("num_groups", groups as i64)])
            }
        };
        let [scale, bias] = [0.5, -0.5].map(|low| self.graph.random(dims, low, low + 1.0));
        let count = if operator == "RMSNormalization" { 2 } else { 3 };
        Some(self.graph.with(operator, &[&*x.name, &scale, &bias][..count], &attrs))
    }

    /// A tensor that keeps clear of zero.
    pub(super) fn positive(&mut self, x: &str) -> String {
        let square = self.graph.node("Mul", &[x, x]);
        self.graph.by("Add", &square, 0.5)
    }
}
