//! Random arithmetic and activations.

use super::{Generator, Tensor};
use crate::graph::{float, floats, int, text};

impl Generator {
    pub(super) fn elementwise(&mut self, operator: &str, x: &Tensor) -> Option<String> {
        let name = &*x.name;
        Some(match operator {
            "Add" | "Sub" | "Mul" | "Max" | "Min" => {
                let other = self.partner(x);
                let operands = if self.chance(0.5) { [name, &other] } else { [&other, name] };
                self.graph.node(operator, &operands)
            }
            "Sum" | "Mean" => {
                let others = [self.partner(x), self.partner(x)];
                self.graph.node(operator, &[name, &others[0], &others[1]])
            }
            "Div" | "PRelu" => {
                let constant = self.broadcast_constant(x, 0.5, 2.0);
                self.graph.node(operator, &[name, &constant])
            }
            "Pow" => {
                let (half, exponent) = (self.graph.by("Mul", name, 0.5), self.size(1..=4));
                self.graph.by(operator, &half, exponent as f32)
            }
            "BatchNormalization" => {
                let [scale, bias, mean, variance] = [-1.0, -1.0, -1.0, 0.5]
                    .map(|low| self.graph.random(&[x.dims[1]], low, low + 2.0));
                self.graph.node(operator, &[name, &scale, &bias, &mean, &variance])
            }
            "Scaler" if x.dims.len() == 2 => {
                let lists = ["offset", "scale"]
                    .map(|list| floats(list, &self.graph.values(x.dims[1], -1.0, 1.0)));
                self.graph.with(operator, &[name], &lists)
            }
            "Scaler" => return None,
            "Cast" => {
                let wide = self.graph.with(operator, &[name], &[int("to", 11)]);
                self.graph.with(operator, &[&wide], &[int("to", 1)])
            }
            "CastLike" => self.graph.by(operator, name, 0.0),
            "Clip" => {
                let [min, max] = [-1.0, 0.2].map(|low| self.graph.random(&[], low, low + 1.0));
                self.graph.node(operator, &[name, &min, &max])
            }
            "Erf" | "Asinh" | "Atan" | "Cos" | "Sin" if operator != "Erf" || self.chance(0.5) => {
                self.graph.node(operator, &[name])
            }
            "Exp" => {
                let small = self.graph.by("Mul", name, 0.25);
                self.graph.node(operator, &[&small])
            }
            "Log" | "Reciprocal" | "Sqrt" => {
                let positive = self.positive(name);
                match (operator, self.size(0..=2)) {
                    ("Reciprocal", 0) => self.graph.node("Div", &[name, &positive]),
                    ("Sqrt", 0) => self.graph.by("Pow", &positive, -0.75),
                    _ => self.graph.node(operator, &[&positive]),
                }
            }
            "Erf" => {
                let scaled = self.graph.by("Div", name, std::f32::consts::SQRT_2);
                let erf = self.graph.node(operator, &[&scaled]);
                let gate = self.graph.by("Add", &erf, 1.0);
                let doubled = self.graph.node("Mul", &[name, &gate]);
                self.graph.by("Mul", &doubled, 0.5)
            }
            "Gelu" => {
                let form = text("approximate", self.pick(&["none", "tanh"]));
                self.graph.with(operator, &[name], &[form])
            }
            "Celu" | "Elu" | "HardSigmoid" | "LeakyRelu" | "Selu" | "Swish" => {
                let alpha = float("alpha", self.real(0.1..0.9));
                self.graph.with(operator, &[name], &[alpha])
            }
            "Abs" | "Dropout" | "HardSwish" | "Identity" | "Neg" | "Relu" | "Sigmoid" | "Tanh" => {
                self.graph.node(operator, &[name])
            }
            "Mish" | "Softplus" | "Softsign" => self.graph.node(operator, &[name]),
            _ => panic!("no random {operator} is written yet"),
        })
    }

    fn broadcast_constant(&mut self, x: &Tensor, low: f32, high: f32) -> String {
        let per_channel = self.chance(0.5);
        let varies = |this: &mut Self, axis| if per_channel { axis == 1 } else { this.chance(0.5) };
        let size = |axis| if varies(self, axis) { x.dims[axis] } else { 1 };
        let dims: Vec<_> = (1..x.dims.len()).map(size).collect();
        self.graph.random(&dims, low, high)
    }

    /// A second operand: a constant, an earlier tensor, or a mean as in squeeze-and-excite.
    fn partner(&mut self, x: &Tensor) -> String {
        let fits = |other: &&Tensor| {
            other.dims.len() == x.dims.len()
                && other.dims.iter().zip(&x.dims).all(|(&size, &full)| size == 1 || size == full)
        };
        let earlier: Vec<_> = self.tensors.iter().filter(fits).cloned().collect();
        match self.size(0..=5) {
            0 | 1 => self.broadcast_constant(x, -1.0, 1.0),
            2 if x.dims.len() > 2 => self.graph.node("GlobalAveragePool", &[&x.name]),
            3 => {
                let axis = self.size(1..=x.dims.len() - 1);
                self.graph.listed("ReduceMean", &x.name, &[&[axis as i64]])
            }
            _ => self.pick(&earlier).name,
        }
    }
}
