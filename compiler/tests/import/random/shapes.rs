//! Random operators that move elements.

use rand::seq::SliceRandom;

use super::{Generator, Tensor};
use crate::graph::{int, ints, signed, text};

impl Generator {
    pub(super) fn view(&mut self, operator: &str, x: &Tensor) -> Option<Tensor> {
        let (mut dims, rank) = (x.dims.clone(), x.dims.len());
        let name = match operator {
            "Flatten" => {
                dims = vec![1, x.volume()];
                self.graph.node(operator, &[&x.name])
            }
            "Reshape" => {
                dims = vec![1, x.volume()];
                for _ in 0..self.size(0..=2) {
                    let divisors: Vec<_> = (1..=9).filter(|&n| dims[1].is_multiple_of(n)).collect();
                    let size = self.pick(&divisors);
                    dims[1] /= size;
                    dims.push(size);
                }
                let shape = [&[0, -1], &signed(&dims)[2..]].concat();
                self.graph.listed(operator, &x.name, &[&shape])
            }
            "Shape" => {
                let shape = self.graph.node(operator, &[&x.name]);
                let kept = self.graph.listed("Gather", &shape, &[&[0, 1]]);
                let rest = self.graph.integers(&[-1]);
                let shape = self.graph.with("Concat", &[&kept, &rest], &[int("axis", 0)]);
                dims = vec![1, dims[1], x.volume() / dims[1]];
                self.graph.node("Reshape", &[&x.name, &shape])
            }
            "Size" => {
                let size = self.graph.node(operator, &[&x.name]);
                let size = self.graph.with("Cast", &[&size], &[int("to", 1)]);
                let root = self.graph.node("Sqrt", &[&size]);
                self.graph.node("Div", &[&x.name, &root])
            }
            "Squeeze" => {
                let axis = (1..rank).find(|&axis| rank > 2 && dims[axis] == 1)?;
                dims.remove(axis);
                self.graph.listed(operator, &x.name, &[&[axis as i64]])
            }
            "Unsqueeze" => {
                let axis = (rank < 5).then(|| self.size(1..=rank))?;
                dims.insert(axis, 1);
                self.graph.listed(operator, &x.name, &[&[axis as i64]])
            }
            _ => {
                let mut order: Vec<_> = (0..rank).collect();
                order[1..].shuffle(&mut self.graph.rng);
                dims = order.iter().map(|&axis| x.dims[axis]).collect();
                self.graph.with(operator, &[&x.name], &[ints("perm", &signed(&order))])
            }
        };
        Some(Tensor { name, dims })
    }

    pub(super) fn selection(&mut self, operator: &str, x: &Tensor) -> Option<Tensor> {
        let (mut dims, rank) = (x.dims.clone(), x.dims.len());
        let axis = self.size(1..=rank - 1);
        let (size, along) = (dims[axis], int("axis", axis as i64));
        let name = match operator {
            "Concat" => {
                let fits = |other: &&Tensor| {
                    other.dims.len() == rank
                        && (0..rank).all(|a| a == axis || other.dims[a] == dims[a])
                };
                let mut choices: Vec<_> = self.tensors.iter().filter(fits).cloned().collect();
                choices.push(x.renamed(self.graph.random(&x.dims, -1.0, 1.0)));
                let mut parts: Vec<_> =
                    (0..self.size(1..=2)).map(|_| self.pick(&choices)).collect();
                parts.insert(self.size(0..=1), x.clone());
                dims[axis] = parts.iter().map(|part| part.dims[axis]).sum();
                let names: Vec<_> = parts.iter().map(|part| &*part.name).collect();
                self.graph.with(operator, &names, &[along])
            }
            "Expand" => {
                dims[axis] = (size == 1).then(|| self.size(2..=5))?;
                self.graph.listed(operator, &x.name, &[&signed(&dims)])
            }
            "Tile" => {
                dims[axis] *= 2;
                let repeats: Vec<_> = (0..rank).map(|other| 1 + i64::from(other == axis)).collect();
                self.graph.listed(operator, &x.name, &[&repeats])
            }
            "Gather" => {
                dims[axis] = self.size(1..=5);
                let indices: Vec<_> = (0..dims[axis]).map(|_| self.size(0..=size - 1)).collect();
                let indices = self.graph.integers(&signed(&indices));
                self.graph.with(operator, &[&x.name, &indices], &[along])
            }
            "Slice" => {
                let (start, step) = (self.size(0..=size - 1), self.size(1..=3));
                let (end, backwards) = (self.size(start + 1..=size), self.chance(0.2));
                dims[axis] = if backwards { start + 1 } else { end - start }.div_ceil(step);
                let (end, step) = (end as i64, step as i64);
                let (end, step) = if backwards { (-1000, -step) } else { (end, step) };
                let lists: [&[i64]; 4] = [&[start as i64], &[end], &[axis as i64], &[step]];
                self.graph.listed(operator, &x.name, &lists)
            }
            "Split" => {
                let first = (size > 1).then(|| self.size(1..=size - 1))?;
                dims[axis] = size - first;
                let name = self.graph.listed(operator, &x.name, &[&signed(&[first, size - first])]);
                self.graph.last().attribute.push(along);
                self.graph.last().output.push(format!("{name}_rest"));
                let mut other = x.renamed(name.clone());
                other.dims[axis] = first;
                self.tensors.push(other);
                format!("{name}_rest")
            }
            _ => return Some(self.pad(x)),
        };
        Some(Tensor { name, dims })
    }

    fn pad(&mut self, x: &Tensor) -> Tensor {
        let (mut dims, rank) = (x.dims.clone(), x.dims.len());
        let mode = self.pick(&["constant", "constant", "constant", "edge", "reflect"]);
        let mut pads = vec![0; 2 * rank];
        for at in (0..2 * rank).filter(|at| at % rank != 0) {
            let most = if mode == "reflect" { (x.dims[at % rank] - 1).min(2) } else { 2 };
            pads[at] = if self.chance(0.5) { self.size(0..=most) } else { 0 };
            dims[at % rank] += pads[at];
        }
        let (pads, fill) = (self.graph.integers(&signed(&pads)), self.pick(&[0.0, 0.0, 0.7]));
        let fill = self.graph.constant(&[], &[fill]);
        // tract ignores the mode whenever a value is given.
        let inputs = &[&*x.name, &pads, &fill][..if mode == "constant" { 3 } else { 2 }];
        let name = self.graph.with("Pad", inputs, &[text("mode", mode)]);
        Tensor { name, dims }
    }
}
