//! Where the elements of a model's tensor lie among channels, rows and columns.

use std::cmp::Reverse;
use std::rc::Rc;

use hyphen_plans::tensor::{Shape, View};

use super::index;

/// A one-to-one map from a tensor of any rank to the elements of a node.
#[derive(Clone, PartialEq)]
pub struct Placement {
    /// The model's own dimensions.
    pub dims: Vec<usize>,
    /// The node's shape.
    pub shape: Shape,
    /// The flat index in the node of each element, in row-major order.
    pub table: Rc<[u32]>,
}

/// The model's axes that make up the channels, the rows and the columns, slowest first.
#[derive(Clone)]
pub struct Axes(pub [Vec<usize>; 3]);

impl Axes {
    /// NC, NCL, NCHW or NCDHW. Any further axes join the channels.
    pub fn channels_first(rank: usize) -> Self {
        let spatial = rank.saturating_sub(2).min(3);
        Self::of((0..rank - spatial).collect(), (rank - spatial..rank).collect())
    }

    /// NC, NLC or NHWC. Any further axes join the rows.
    pub fn channels_last(rank: usize) -> Self {
        match rank {
            0..=2 => Self::channels_first(rank),
            _ => Self::of(vec![0, rank - 1], (1..rank - 1).collect()),
        }
    }

    /// The last of the spatial axes is the columns, and the others are the rows.
    pub fn of(channels: Vec<usize>, mut spatial: Vec<usize>) -> Self {
        let columns = spatial.pop().into_iter().collect();
        Self([channels, spatial, columns])
    }

    pub fn place(&self, dims: &[usize]) -> Placement {
        let (mut strides, mut step) = (vec![0; dims.len()], 1);
        for &axis in self.0.iter().flatten().rev() {
            strides[axis] = step;
            step *= dims[axis];
        }
        let table = index::strided(dims, &strides).into();
        Placement { dims: dims.to_vec(), shape: self.shape(dims), table }
    }

    fn shape(&self, dims: &[usize]) -> Shape {
        let size = |group: usize| self.0[group].iter().map(|&axis| dims[axis]).product();
        Shape::new(size(0), size(1), size(2))
    }
}

impl Placement {
    pub fn channels_first(dims: &[usize]) -> Self {
        Axes::channels_first(dims.len()).place(dims)
    }

    pub fn channels_last(dims: &[usize]) -> Self {
        Axes::channels_last(dims.len()).place(dims)
    }

    pub fn all_channels(dims: &[usize]) -> Self {
        Axes::of((0..dims.len()).collect(), Vec::new()).place(dims)
    }

    /// The same map as strides, if it can be written so.
    pub fn view(&self) -> Option<View> {
        let mut view = View::contiguous(self.dims.clone());
        for (stride, _) in view.strides.iter_mut().zip(&self.dims).filter(|(_, dim)| **dim > 1) {
            *stride = self.table[*stride] as usize;
        }
        let reach = view.dims.iter().zip(&view.strides).map(|(dim, stride)| (dim - 1) * stride);
        let inside = reach.sum::<usize>() < self.table.len();
        (inside && index::strided(&view.dims, &view.strides) == *self.table).then_some(view)
    }

    /// The axes that give this placement, or channels first if none do. A tensor that is cut,
    /// padded or reduced keeps them, so that its data stays where it is.
    pub fn axes(&self) -> Axes {
        let rank = self.dims.len();
        let fits = |axes: &Axes| {
            axes.shape(&self.dims) == self.shape && axes.place(&self.dims).table == self.table
        };
        let usual = [Axes::channels_first(rank), Axes::channels_last(rank)];
        let found = usual.into_iter().find(fits).or_else(|| self.axes_by_stride().filter(fits));
        found.unwrap_or_else(|| Axes::channels_first(rank))
    }

    fn axes_by_stride(&self) -> Option<Axes> {
        let strides = self.view()?.strides;
        let mut order: Vec<_> = (0..self.dims.len()).collect();
        order.sort_by_key(|&axis| Reverse(strides[axis]));
        let mut groups: [Vec<usize>; 3] = Default::default();
        for axis in order {
            let inner = [self.shape.plane(), self.shape.columns];
            groups[inner.iter().filter(|&&size| strides[axis] < size).count()].push(axis);
        }
        Some(Axes(groups))
    }
}
