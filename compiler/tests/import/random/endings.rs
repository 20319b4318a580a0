//! Random operators that only the client can run, and scikit-learn's linear models.

use super::{Generator, Tensor};
use crate::graph::{floats, int, ints, signed, text};

impl Generator {
    pub(super) fn ending(&mut self, operator: &str, x: &Tensor) -> Tensor {
        let axis = self.size(1..=x.dims.len() - 1);
        let along = [int("axis", axis as i64)];
        // Distinct offsets break the ties that padding and clipping leave.
        let offsets = self.graph.random(&x.dims, -3.0, 3.0);
        let scores = self.graph.node("Add", &[&x.name, &offsets]);
        let verdicts = |this: &mut Self| {
            [("Greater", -1.0), ("Less", 1.0)]
                .map(|(test, bound)| this.graph.by(test, &scores, bound))
        };
        x.renamed(match operator {
            "ArgMax" | "ArgMin" => self.graph.with(operator, &[&scores], &along),
            "Ceil" | "Floor" | "Round" | "Sign" => self.graph.node(operator, &[&scores]),
            "Greater" | "GreaterOrEqual" | "Less" | "LessOrEqual" | "Equal" => {
                let whole = self.graph.node("Floor", &[&scores]);
                self.graph.by(operator, &whole, 1.0)
            }
            "And" | "Or" | "Xor" | "Not" | "Where" => {
                let [a, b] = verdicts(self);
                match operator {
                    "Not" => self.graph.node(operator, &[&a]),
                    "Where" => self.graph.node(operator, &[&a, &x.name, &offsets]),
                    _ => self.graph.node(operator, &[&a, &b]),
                }
            }
            "GatherElements" | "Mod" => {
                let best = self.graph.with("ArgMax", &[&scores], &along);
                match operator {
                    "Mod" => self.graph.listed(operator, &best, &[&[2]]),
                    _ => self.graph.with(operator, &[&x.name, &best], &along),
                }
            }
            "TopK" => {
                let count = self.size(1..=x.dims[axis]);
                let values = self.graph.listed(operator, &scores, &[&[count as i64]]);
                let (largest, positions) = (self.size(0..=1), format!("{values}_positions"));
                self.graph
                    .last()
                    .attribute
                    .extend([along[0].clone(), int("largest", largest as i64)]);
                self.graph.last().output.push(positions.clone());
                self.pick(&[values, positions])
            }
            "LinearClassifier" => self.linear_model(operator, x).name,
            _ => self.classes(operator, &x.renamed(scores)),
        })
    }

    fn classes(&mut self, operator: &str, x: &Tensor) -> String {
        let scores = self.graph.node("Flatten", &[&x.name]);
        let classes = signed(&(0..x.volume()).map(|class| 3 * class + 1).collect::<Vec<_>>());
        if operator == "ZipMap" {
            return self.graph.with(operator, &[&scores], &[ints("classlabels_int64s", &classes)]);
        }
        let best = self.graph.with("ArgMax", &[&scores], &[int("axis", 1)]);
        let classes = self.graph.integers(&classes);
        if self.chance(0.3) {
            return self.graph.node("Gather", &[&classes, &best]);
        }
        self.graph.node(operator, &[&classes, &best])
    }

    pub(super) fn linear_model(&mut self, operator: &str, x: &Tensor) -> Tensor {
        let (flat, outputs) = (self.graph.node("Flatten", &[&x.name]), self.size(2..=4));
        let bound = (x.volume() as f32).sqrt().recip();
        let mut attrs = vec![
            floats("coefficients", &self.graph.values(outputs * x.volume(), -bound, bound)),
            floats("intercepts", &self.graph.values(outputs, -0.5, 0.5)),
        ];
        let dims = vec![1, outputs];
        if operator == "LinearRegressor" {
            attrs.push(int("targets", outputs as i64));
            return Tensor { name: self.graph.with(operator, &[&flat], &attrs), dims };
        }
        attrs.push(ints("classlabels_ints", &[7, 5, 3, 1][..outputs]));
        attrs.push(text("post_transform", self.pick(&["NONE", "SOFTMAX", "LOGISTIC"])));
        let label = self.graph.with(operator, &[&flat], &attrs);
        let scores = format!("{label}_scores");
        self.graph.last().output.push(scores.clone());
        Tensor { name: self.pick(&[label, scores]), dims }
    }
}
