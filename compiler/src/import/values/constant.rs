//! Tensors that are known at compile time: weights, and the arithmetic on shapes.

use std::rc::Rc;

use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::prelude::{DatumType, Tensor, TractResult};

use super::index;
use crate::import::limits;
use crate::import::outcome::Outcome;

/// A known tensor. Doubles hold every float exactly, and every integer that can be a size.
#[derive(Clone)]
pub struct Constant {
    pub dims: Vec<usize>,
    /// In row-major order.
    pub values: Rc<Vec<f64>>,
    pub kind: Kind,
}

/// The type of a constant's elements, as far as it changes the arithmetic.
#[derive(Clone, PartialEq)]
pub enum Kind {
    Float,
    Integer,
    Bool,
    /// Class names. The values are positions in this list.
    Text(Rc<[String]>),
}

/// Whether an ONNX element type is one of the floats that we compute with.
pub fn is_float(data_type: i32) -> bool {
    use DataType::{Bfloat16, Double, Float, Float16};
    matches!(DataType::try_from(data_type), Ok(Float | Double | Float16 | Bfloat16))
}

impl Kind {
    pub fn of(datum: DatumType) -> Self {
        match datum {
            DatumType::Bool => Self::Bool,
            _ if datum.is_float() => Self::Float,
            _ => Self::Integer,
        }
    }
}

impl Constant {
    pub fn new(dims: Vec<usize>, values: Vec<f64>, kind: Kind) -> Self {
        Self { dims, values: Rc::new(values), kind }
    }

    pub fn floats(dims: Vec<usize>, values: Vec<f64>) -> Self {
        Self::new(dims, values, Kind::Float)
    }

    pub fn scalar(value: f64) -> Self {
        Self::floats(Vec::new(), vec![value])
    }

    pub fn from_tract(tensor: &Tensor) -> TractResult<Self> {
        let kind = Kind::of(tensor.datum_type());
        let values = if kind == Kind::Float {
            tensor.cast_to::<f64>()?.try_as_plain_ram()?.as_slice::<f64>()?.to_vec()
        } else {
            let integers = tensor.cast_to::<i64>()?;
            integers.try_as_plain_ram()?.as_slice::<i64>()?.iter().map(|&n| n as f64).collect()
        };
        Ok(Self::new(tensor.shape().to_vec(), values, kind))
    }

    pub fn to_tract(&self) -> TractResult<Tensor> {
        let (dims, values) = (&self.dims, self.values.iter());
        match self.kind {
            Kind::Float => Tensor::from_shape(dims, &Vec::from_iter(values.map(|&x| x as f32))),
            Kind::Bool => Tensor::from_shape(dims, &Vec::from_iter(values.map(|&x| x != 0.0))),
            Kind::Integer | Kind::Text(_) => Tensor::from_shape(dims, &self.integers()),
        }
    }

    /// The value of every element, if they are all the same.
    pub fn uniform(&self) -> Option<f64> {
        let first = *self.values.first()?;
        self.values.iter().all(|&value| value == first).then_some(first)
    }

    pub fn integers(&self) -> Vec<i64> {
        self.values.iter().map(|&value| value as i64).collect()
    }

    pub fn reshaped(&self, dims: Vec<usize>) -> Self {
        Self { dims, ..self.clone() }
    }

    pub fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        let values = self.values.iter().map(|&value| function(value)).collect();
        Self::new(self.dims.clone(), values, self.kind.clone())
    }

    /// The elements that a table names, and zero where it names none.
    pub fn gather(&self, dims: Vec<usize>, table: &[u32]) -> Self {
        let values = table.iter().map(|&at| self.values.get(at as usize).copied().unwrap_or(0.0));
        Self::new(dims, values.collect(), self.kind.clone())
    }

    /// The values, repeated to fill dimensions that they broadcast to.
    pub fn spread(&self, dims: &[usize]) -> impl Iterator<Item = f64> + use<'_> {
        index::broadcast(&self.dims, dims).into_iter().map(|at| self.values[at as usize])
    }

    /// Combines two constants element by element, with broadcasting.
    pub fn zip(&self, other: &Self, function: impl Fn(f64, f64) -> f64) -> Outcome<Self> {
        let dims = index::broadcast_dims(&self.dims, &other.dims)?;
        limits::constant_volume(&dims)?;
        let pairs = self.spread(&dims).zip(other.spread(&dims));
        let values = pairs.map(|(a, b)| function(a, b)).collect();
        Ok(Self::new(dims, values, self.kind.clone()))
    }
}
