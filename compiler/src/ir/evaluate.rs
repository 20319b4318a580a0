//! Runs a network in the clear, in single precision.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::Window;

use super::elementwise::{chebyshev, horner};
use super::linear::{apply_linear, multiplications};
use super::network::{Network, NodeId, Op};

impl Network {
    /// The input node's flat tensor, from the model's input in row-major order.
    pub fn flatten(&self, sample: &[f32]) -> Vec<f32> {
        let mut flat = vec![0.0; self[self.input()].shape.volume()];
        self.input_indices().zip(sample).for_each(|(index, &value)| flat[index] = value);
        flat
    }

    /// The flat tensor of each result, from that of the input node.
    pub fn evaluate(&self, input: &[f32]) -> Vec<Vec<f32>> {
        self.evaluate_with(input, |id, operands| self.apply(id, operands))
    }

    /// Evaluates with `step` in place of [`apply`](Self::apply), so that a caller can watch
    /// or replace any node. Each tensor is freed at its last use.
    pub fn evaluate_with(
        &self,
        input: &[f32],
        mut step: impl FnMut(NodeId, &[&[f32]]) -> Vec<f32>,
    ) -> Vec<Vec<f32>> {
        let mut tensors = vec![step(self.input(), &[input])];
        for id in self.ids().skip(1) {
            let operands = self.operands(id);
            let values: Vec<_> = operands.iter().map(|at| &tensors[at.index()][..]).collect();
            let tensor = step(id, &values);
            tensors.push(tensor);
            for operand in operands.into_iter().filter(|&at| self.is_last_use(at, id)) {
                tensors[operand.index()] = Vec::new();
            }
        }
        self.results.iter().map(|result| tensors[result.index()].clone()).collect()
    }

    /// Whether nothing needs `operand` once `reader` has run.
    pub fn is_last_use(&self, operand: NodeId, reader: NodeId) -> bool {
        self.readers(operand).last() == Some(&reader) && !self.results.contains(&operand)
    }

    /// One node's tensor from its operands'. The input node takes its own tensor as an operand.
    pub fn apply(&self, id: NodeId, operands: &[&[f32]]) -> Vec<f32> {
        let from = if id == self.input() { self[id].shape } else { self.operand_shape(id) };
        self[id].op.apply(from, self[id].shape, operands)
    }

    /// The shape of a node's first operand.
    pub fn operand_shape(&self, id: NodeId) -> Shape {
        self[self.operands(id)[0]].shape
    }

    /// The time of one evaluation, roughly, in units of a matrix product's multiplication.
    pub fn work(&self) -> f64 {
        const PER_ELEMENT: f64 = 40.0;
        let work = |id: NodeId| match &self[id].op {
            Op::Linear { map, .. } => multiplications(map, self.operand_shape(id), self[id].shape),
            _ => 0.0,
        };
        self.ids().map(|id| work(id) + PER_ELEMENT * self[id].shape.volume() as f64).sum()
    }
}

impl Op {
    /// A flat tensor of shape `to`, from operands of shape `from`.
    pub fn apply(&self, from: Shape, to: Shape, operands: &[&[f32]]) -> Vec<f32> {
        let first = operands[0];
        match self {
            Self::Input => first.to_vec(),
            Self::Linear { map, bias } => apply_linear(map, bias.as_ref(), from, to, first),
            Self::Add => first.iter().zip(operands[1]).map(|(a, b)| a + b).collect(),
            Self::Product { gain } => {
                let factor = f32::from(*gain).exp2();
                first.iter().zip(operands[1]).map(|(a, b)| a * b * factor).collect()
            }
            Self::Chebyshev(series) => chebyshev(series, first),
            Self::Polynomial(channels) => {
                let mut output = first.to_vec();
                for (values, terms) in output.chunks_mut(to.plane()).zip(channels.iter().cycle()) {
                    polynomial(terms, values);
                }
                output
            }
            Self::Activation(function) => function.apply(first, to.plane()),
            Self::MaxPool(windows) => max_pool(*windows, from, to, first),
        }
    }
}

fn polynomial(terms: &[f64], values: &mut [f32]) {
    let values = values.iter_mut();
    // A known length lets the usual cases run in vectors.
    match *terms {
        [b, a] => values.for_each(|x| *x = horner(&[b, a], f64::from(*x)) as f32),
        [c, b, a] => values.for_each(|x| *x = horner(&[c, b, a], f64::from(*x)) as f32),
        _ => values.for_each(|x| *x = horner(terms, f64::from(*x)) as f32),
    }
}

fn max_pool([rows, columns]: [Window; 2], from: Shape, to: Shape, input: &[f32]) -> Vec<f32> {
    let largest = |[channel, row, column]: [usize; 3]| {
        let rows = (0..rows.size).filter_map(|tap| rows.input(row, tap, from.rows));
        let window = rows.flat_map(|row| {
            let columns =
                (0..columns.size).filter_map(move |tap| columns.input(column, tap, from.columns));
            columns.map(move |column| input[from.flat([channel, row, column])])
        });
        window.reduce(f32::max).unwrap_or(0.0)
    };
    (0..to.volume()).map(|flat| largest(to.element(flat))).collect()
}
