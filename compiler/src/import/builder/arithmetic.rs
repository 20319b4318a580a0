//! Sums and products. They stay inside a tensor's polynomial for as long as they can.

use hyphen_plans::tensor::{Broadcast, Shape};
use hyphen_plans::weights::{Convolution, LinearMap};

use super::Builder;
use super::gather::sparse;
use crate::import::limits::{self, MAX_DEGREE};
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Constant, Encrypted, Polynomial, Value, index};
use crate::ir::{Function, Op};

/// Terms of this size that cancel to about 1 still leave single precision.
const MOST_CANCELLATION: f64 = 1e8;

impl Builder {
    pub fn add(&mut self, a: &Value, b: &Value) -> Outcome<Value> {
        Ok(match (a, b) {
            (Value::Constant(a), Value::Constant(b)) => a.zip(b, |a, b| a + b)?.into(),
            (Value::Encrypted(x), Value::Constant(c))
            | (Value::Constant(c), Value::Encrypted(x)) => self.add_constant(x, c)?.into(),
            (Value::Encrypted(a), Value::Encrypted(b)) => {
                let (a, b) = self.align(a, b)?;
                if a.base == b.base {
                    checked(a.with_polynomial(a.polynomial.plus(&b.polynomial)))?.into()
                } else {
                    self.combine(Op::Add, &a, &b).into()
                }
            }
        })
    }

    pub fn subtract(&mut self, a: &Value, b: &Value) -> Outcome<Value> {
        let negated = self.scale(b, -1.0)?;
        self.add(a, &negated)
    }

    pub fn scale(&mut self, value: &Value, factor: f64) -> Outcome<Value> {
        self.multiply(value, &Constant::scalar(factor).into())
    }

    pub fn multiply(&mut self, a: &Value, b: &Value) -> Outcome<Value> {
        Ok(match (a, b) {
            (Value::Constant(a), Value::Constant(b)) => a.zip(b, |a, b| a * b)?.into(),
            (Value::Encrypted(x), Value::Constant(c))
            | (Value::Constant(c), Value::Encrypted(x)) => self.multiply_constant(x, c)?.into(),
            (Value::Encrypted(a), Value::Encrypted(b)) => {
                let (a, b) = self.align(a, b)?;
                if a.base == b.base && stays_one_polynomial(&a.polynomial, &b.polynomial) {
                    checked(a.with_polynomial(a.polynomial.times(&b.polynomial)))?.into()
                } else if let Some(gated) = self.gated(&a, &b).or_else(|| self.gated(&b, &a)) {
                    checked(gated)?.into()
                } else {
                    self.combine(Op::Product { gain: 0 }, &a, &b).into()
                }
            }
        })
    }

    /// The reciprocal is taken before a smaller divisor is repeated.
    pub fn divide(&mut self, a: &Value, divisor: &Encrypted) -> Outcome<Value> {
        let reciprocal = self.apply(divisor, Function::Power(-1.0));
        self.multiply(a, &reciprocal.into())
    }

    /// The product of two tensors, which is always encrypted.
    pub fn times(&mut self, a: &Encrypted, b: &Encrypted) -> Outcome<Encrypted> {
        Ok(encrypted(self.multiply(&a.clone().into(), &b.clone().into())?))
    }

    /// A difference that is always encrypted.
    pub fn minus(&mut self, a: &Encrypted, b: &Value) -> Outcome<Encrypted> {
        Ok(encrypted(self.subtract(&a.clone().into(), b)?))
    }

    /// Repeats a tensor as far as broadcasting it against other dimensions needs.
    pub fn expand(&mut self, tensor: &Encrypted, other: &[usize]) -> Outcome<Encrypted> {
        let dims = index::broadcast_dims(tensor.dims(), other)?;
        let tensor = tensor.reshaped(index::with_rank(tensor.dims(), dims.len()));
        limits::encrypted_volume(&dims)?;
        if tensor.dims() == dims {
            return Ok(tensor);
        }
        let target = tensor.placement.axes().place(&dims);
        Ok(Encrypted::new(self.arrange(&tensor, &target)?, target))
    }

    /// Both tensors in the placement of the larger.
    fn align(&mut self, a: &Encrypted, b: &Encrypted) -> Outcome<(Encrypted, Encrypted)> {
        let swap = b.placement.table.len() > a.placement.table.len();
        let (large, small) = if swap { (b, a) } else { (a, b) };
        let large = self.expand(large, small.dims())?;
        let mut small = small.reshaped(index::with_rank(small.dims(), large.dims().len()));
        if small.placement != large.placement {
            small =
                Encrypted::new(self.arrange(&small, &large.placement)?, large.placement.clone());
        }
        Ok((large, small))
    }

    fn combine(&mut self, op: Op, a: &Encrypted, b: &Encrypted) -> Encrypted {
        let operands = [self.realise(a), self.realise(b)];
        Encrypted::new(self.push(op, a.placement.shape, &operands), a.placement.clone())
    }

    fn add_constant(&mut self, tensor: &Encrypted, constant: &Constant) -> Outcome<Encrypted> {
        let tensor = self.expand(tensor, &constant.dims)?;
        let (varies, values) = placed(constant, &tensor)?;
        if varies.plane() == 1 {
            let sum = tensor.polynomial.plus(&Polynomial::constants(&values));
            return checked(tensor.with_polynomial(sum));
        }
        let (operand, shape) = (self.realise(&tensor), tensor.placement.shape);
        let map = LinearMap::Convolution(Convolution::per_channel(vec![1.0; shape.channels]));
        let bias = Broadcast { shape: varies, values: narrow(&values) };
        Ok(Encrypted::new(self.linear(operand, shape, map, Some(bias))?, tensor.placement))
    }

    fn multiply_constant(&mut self, tensor: &Encrypted, constant: &Constant) -> Outcome<Encrypted> {
        let tensor = self.expand(tensor, &constant.dims)?;
        let (varies, values) = placed(constant, &tensor)?;
        if varies.plane() == 1 {
            let product = tensor.polynomial.times(&Polynomial::constants(&values));
            return checked(tensor.with_polynomial(product));
        }
        let (operand, shape) = (self.realise(&tensor), tensor.placement.shape);
        let (ones, values) = (Convolution::per_channel(vec![1.0; shape.channels]), narrow(&values));
        let map = match varies.sizes() {
            [1, _, 1] => LinearMap::Convolution(Convolution { row_gains: values, ..ones }),
            [1, 1, _] => LinearMap::Convolution(Convolution { column_gains: values, ..ones }),
            _ => {
                let factors = Broadcast { shape: varies, values };
                sparse(
                    (0..shape.volume()).map(|at| Some((at as u32, factors.at(shape.element(at))))),
                )
            }
        };
        Ok(Encrypted::new(self.linear(operand, shape, map, None)?, tensor.placement))
    }

    /// The constant's value for each channel of the tensor's node, if that is all it varies by.
    pub fn per_channel(constant: &Constant, tensor: &Encrypted) -> Outcome<Option<Vec<f32>>> {
        let (varies, values) = placed(constant, tensor)?;
        Ok((varies.plane() == 1).then(|| narrow(&values)))
    }
}

/// A constant in a tensor's placement, with every axis along which it does not vary cut to 1.
fn placed(constant: &Constant, tensor: &Encrypted) -> Outcome<(Shape, Vec<f64>)> {
    let finite = constant.values.iter().all(|&value| (value as f32).is_finite());
    require!(finite, "its constant holds NaN or infinity, or divides by zero");
    if let Some(value) = constant.uniform() {
        return Ok((Shape::new(1, 1, 1), vec![value]));
    }
    let mut values = index::scatter(&tensor.placement.table, constant.spread(tensor.dims()));
    let mut sizes = tensor.placement.shape.sizes();
    for axis in (0..3).rev() {
        let inner: usize = sizes[axis + 1..].iter().product();
        let blocks = values.chunks(inner * sizes[axis]);
        if blocks.clone().all(|block| block[inner..] == block[..block.len() - inner]) {
            values = blocks.flat_map(|block| &block[..inner]).copied().collect();
            sizes[axis] = 1;
        }
    }
    Ok((Shape::new(sizes[0], sizes[1], sizes[2]), values))
}

/// Whether to multiply out a product. Around a raw feature's offset, high powers cancel to far
/// less than their terms, and double precision would lose the result.
fn stays_one_polynomial(a: &Polynomial, b: &Polynomial) -> bool {
    let degree = a.degree() + b.degree();
    let largest_constant = a.largest_constant() * b.largest_constant();
    degree <= 2 || (degree <= MAX_DEGREE && largest_constant <= MOST_CANCELLATION)
}

fn encrypted(value: Value) -> Encrypted {
    match value {
        Value::Encrypted(tensor) => tensor,
        Value::Constant(_) => unreachable!("arithmetic on an encrypted tensor gives another"),
    }
}

fn checked(tensor: Encrypted) -> Outcome<Encrypted> {
    require!(tensor.polynomial.is_finite(), "its coefficients overflow");
    Ok(tensor)
}

fn narrow(values: &[f64]) -> Vec<f32> {
    values.iter().map(|&value| value as f32).collect()
}
