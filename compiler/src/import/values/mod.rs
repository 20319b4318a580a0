//! What a tensor of the model can be while it is imported.

mod constant;
pub mod index;
mod placement;
mod polynomial;
mod tail;

use std::rc::Rc;

pub use constant::{Constant, Kind, is_float};
pub use placement::{Axes, Placement};
pub use polynomial::Polynomial;
pub use tail::Tail;

use crate::ir::NodeId;

/// A tensor that the server can have.
#[derive(Clone)]
pub enum Value {
    Constant(Rc<Constant>),
    Encrypted(Encrypted),
}

/// A tensor of the model, as a polynomial in the elements of one node, in some order.
/// Neither costs anything until an operator needs the tensor as a node of its own.
#[derive(Clone)]
pub struct Encrypted {
    pub base: NodeId,
    pub polynomial: Polynomial,
    pub placement: Placement,
    /// The name of the model's node that last changed the polynomial, once that node is done.
    pub author: Option<Rc<str>>,
}

impl Encrypted {
    /// The node's elements, unchanged.
    pub fn new(base: NodeId, placement: Placement) -> Self {
        Self { base, polynomial: Polynomial::identity(), placement, author: None }
    }

    pub fn dims(&self) -> &[usize] {
        &self.placement.dims
    }

    pub fn with_polynomial(&self, polynomial: Polynomial) -> Self {
        Self { base: self.base, polynomial, placement: self.placement.clone(), author: None }
    }

    /// `scale * self + offset`.
    pub fn affine(&self, scale: f64, offset: f64) -> Self {
        self.with_polynomial(self.polynomial.affine(scale, offset))
    }

    pub fn reshaped(&self, dims: Vec<usize>) -> Self {
        Self { placement: Placement { dims, ..self.placement.clone() }, ..self.clone() }
    }

    pub fn transposed(&self, order: &[usize]) -> Self {
        let (dims, table) = index::transpose(self.dims(), order);
        let table = index::compose(&table, &self.placement.table).into();
        Self { placement: Placement { dims, table, shape: self.placement.shape }, ..self.clone() }
    }
}

impl Value {
    pub fn dims(&self) -> &[usize] {
        match self {
            Self::Constant(constant) => &constant.dims,
            Self::Encrypted(tensor) => tensor.dims(),
        }
    }

    /// The same elements under other dimensions of the same volume.
    pub fn reshaped(&self, dims: Vec<usize>) -> Self {
        match self {
            Self::Constant(constant) => constant.reshaped(dims).into(),
            Self::Encrypted(tensor) => tensor.reshaped(dims).into(),
        }
    }

    /// Axis `i` of the result is axis `order[i]`.
    pub fn transposed(&self, order: &[usize]) -> Self {
        match self {
            Self::Constant(constant) => {
                let (dims, table) = index::transpose(&constant.dims, order);
                constant.gather(dims, &table).into()
            }
            Self::Encrypted(tensor) => tensor.transposed(order).into(),
        }
    }
}

impl From<Constant> for Value {
    fn from(constant: Constant) -> Self {
        Self::Constant(Rc::new(constant))
    }
}

impl From<Encrypted> for Value {
    fn from(tensor: Encrypted) -> Self {
        Self::Encrypted(tensor)
    }
}
