//! Products with a constant matrix.

use hyphen_plans::tensor::Broadcast;
use hyphen_plans::weights::{Convolution, LinearMap, Window};

use crate::algebra::covering;
use crate::import::builder::Builder;
use crate::import::call::Call;
use crate::import::limits;
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Axes, Constant, Encrypted, Value, index};

const ONE_SIDE: &str = "one of its two matrices must be constant";
const STACK: &str = "its weights are a stack of several matrices";

pub fn gemm(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let (a, b) = (call.value(0)?, call.value(1)?);
    require!(!a.dims().is_empty() && b.dims().len() == 2, "its second operand must be a matrix");
    let (flip_a, flip_b) = (call.flag("transA"), call.flag("transB"));
    let (alpha, beta) = (call.float("alpha", 1.0)?.into(), call.float("beta", 1.0)?.into());
    let mut addend = call.has(2).then(|| builder.scale(call.value(2)?, beta)).transpose()?;

    let product = match (a, b) {
        (Value::Encrypted(x), Value::Constant(weights)) => {
            call.keeps_batch(!flip_a || x.dims().len() > 2)?;
            let matrix = Matrix::new(weights, flip_b, alpha);
            let bias = match &addend {
                Some(Value::Constant(c))
                    if c.dims == index::with_rank(&[matrix.outputs], c.dims.len()) =>
                {
                    Some(c.values.iter().map(|&value| value as f32).collect())
                }
                _ => None,
            };
            addend = addend.filter(|_| bias.is_none());
            matrix.apply(builder, &flipped(x, flip_a), bias)?
        }
        (Value::Constant(weights), Value::Encrypted(x)) => {
            call.keeps_batch(false)?;
            require!(weights.dims.len() == 2, "{STACK}");
            let matrix = Matrix::new(weights, !flip_a, alpha);
            matrix.apply(builder, &flipped(x, !flip_b), None)?.transposed(&[1, 0])
        }
        _ => return Err(ONE_SIDE.into()),
    };
    let Some(addend) = addend else { return Ok(product.into()) };
    let dims = index::broadcast_dims(product.dims(), addend.dims())?;
    let aligned = matches!(addend, Value::Constant(_)) || addend.dims().len() == dims.len();
    call.keeps_batch(dims[0] == 1 && aligned)?;
    require!(dims == product.dims(), "its bias {:?} is larger than its result", addend.dims());
    builder.add(&product.into(), &addend)
}

pub fn matmul(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let (x, weights, weights_first) = match (call.value(0)?, call.value(1)?) {
        (Value::Encrypted(x), Value::Constant(weights)) => (x, weights, false),
        (Value::Constant(weights), Value::Encrypted(x)) => (x, weights, true),
        _ => return Err(ONE_SIDE.into()),
    };
    let (rank, weight_rank) = (x.dims().len(), weights.dims.len());
    require!(rank > 0 && weight_rank > 0, "an operand is a scalar");
    call.keeps_batch(weight_rank <= rank && (!weights_first || rank > 2))?;
    let (stack, plane) = weights.dims.split_at(weight_rank.saturating_sub(2));
    require!(stack.iter().all(|&dim| dim == 1), "{STACK}");

    // Bring the summed axis last. Weights of one axis are a single row.
    let plane = weights.reshaped(index::with_rank(plane, 2));
    let matrix = Matrix::new(&plane, weights_first || weight_rank == 1, 1.0);
    let product = matrix.apply(builder, &flipped(x, weights_first), None)?;
    Ok(if weight_rank == 1 {
        product.reshaped(product.dims()[..rank - 1].to_vec())
    } else {
        let product = flipped(&product, weights_first);
        product.reshaped(index::with_rank(product.dims(), weight_rank - usize::from(rank == 1)))
    }
    .into())
}

/// Maps a tensor's last axis by a matrix that has a row for each output.
pub fn rows_times(
    builder: &mut Builder,
    x: &Encrypted,
    weights: &Constant,
    bias: Option<Vec<f32>>,
) -> Outcome<Encrypted> {
    Matrix::new(weights, true, 1.0).apply(builder, x, bias)
}

/// Swaps the last two axes, if asked to and if there are two.
fn flipped(x: &Encrypted, flip: bool) -> Encrypted {
    let mut order: Vec<_> = (0..x.dims().len()).collect();
    if flip && let [.., rows, columns] = &mut order[..] {
        std::mem::swap(rows, columns);
    }
    x.transposed(&order)
}

/// A constant matrix, times a factor.
struct Matrix<'a> {
    values: &'a [f64],
    inputs: usize,
    outputs: usize,
    /// Whether each stored row belongs to one output.
    by_output: bool,
    factor: f64,
}

impl<'a> Matrix<'a> {
    fn new(weights: &'a Constant, by_output: bool, factor: f64) -> Self {
        let (rows, columns) = (weights.dims[0], weights.dims[1]);
        let (inputs, outputs) = if by_output { (columns, rows) } else { (rows, columns) };
        Self { values: &weights.values, inputs, outputs, by_output, factor }
    }

    /// One output's weights.
    fn row(&self, output: usize) -> impl Iterator<Item = f32> {
        let (start, step) =
            if self.by_output { (output * self.inputs, 1) } else { (output, self.outputs) };
        (0..self.inputs).map(move |input| (self.values[start + input * step] * self.factor) as f32)
    }

    /// Maps the tensor's last axis.
    fn apply(
        &self,
        builder: &mut Builder,
        x: &Encrypted,
        bias: Option<Vec<f32>>,
    ) -> Outcome<Encrypted> {
        let (mut dims, last) = (x.dims().to_vec(), x.dims().len() - 1);
        require!(dims[last] == self.inputs, "its weights take {}, not {dims:?}", self.inputs);
        dims[last] = self.outputs;
        limits::encrypted_volume(&dims)?;
        let mut axes = x.placement.axes();
        let long = |axis: &&usize| x.dims()[**axis] > 1;
        if !axes.0[0].contains(&last) || axes.0[0].iter().filter(long).any(|&axis| axis != last) {
            axes = Axes::of(vec![last], (0..last).collect());
        }

        let outputs = 0..self.outputs;
        let (operand, map) = if x.placement.table.len() == self.inputs {
            // One vector, wherever its elements lie: the window covers them all.
            let row = |output| index::scatter(&x.placement.table, self.row(output));
            let shape = x.placement.shape;
            let (rows, columns) = (covering(shape.rows), covering(shape.columns));
            (
                builder.realise(x),
                Convolution::new(outputs.flat_map(row).collect(), 1, rows, columns),
            )
        } else {
            let weights = outputs.flat_map(|output| self.row(output)).collect();
            let operand = builder.arrange_for_window(x, &axes.place(x.dims()))?;
            (operand, Convolution::new(weights, 1, Window::POINT, Window::POINT))
        };
        let (placement, bias) = (axes.place(&dims), bias.map(Broadcast::per_channel));
        let node = builder.linear(operand, placement.shape, LinearMap::Convolution(map), bias)?;
        Ok(Encrypted::new(node, placement))
    }
}
