//! Where rows and columns sit in the slot index. A stride leaves them in place and opens a gap.

use hyphen_plans::tensor::{Axis, Bit, Shape};
use hyphen_plans::weights::LinearMap;
use petgraph::unionfind::UnionFind;

use crate::ir::{Network, Op};

/// Bits that index `size` things.
pub fn bits_for(size: usize) -> u8 {
    size.next_power_of_two().trailing_zeros() as u8
}

/// How the input is laid out; every other spatial layout follows from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InputPlacement {
    pub log_slots: u8,
    /// Gap bits below the input's columns.
    pub inner: u8,
    /// Low bits of each coordinate that pick a ciphertext, so that early strides open no gap.
    pub phases: u8,
    /// log2 of the most row segments that a tensor is cut into.
    pub segments: u8,
}

/// For each bit of the row and of the column, its place in the slot index.
/// `None` puts it in the ciphertext index.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SpatialLayout {
    pub shape: Shape,
    log_slots: u8,
    rows: Vec<Option<u8>>,
    columns: Vec<Option<u8>>,
}

impl SpatialLayout {
    fn fresh(shape: Shape, placement: InputPlacement) -> Self {
        let mut next = placement.inner;
        let mut axis = |size: usize| {
            let place = |bit| {
                (bit >= placement.phases && next < placement.log_slots).then(|| {
                    next += 1;
                    next - 1
                })
            };
            (0..bits_for(size)).map(place).collect()
        };
        let columns = axis(shape.columns);
        let rows = axis(shape.rows);
        Self { shape, log_slots: placement.log_slots, rows, columns }
    }

    /// The layout that keeps each output under its window, if this one has the bits for it.
    fn after(&self, map: &LinearMap, shape: Shape) -> Option<Self> {
        let LinearMap::Convolution(convolution) = map else { return None };
        let axis = |places: &[Option<u8>], stride: usize, size: usize| {
            let (first, bits) = (stride.max(1).ilog2() as usize, usize::from(bits_for(size)));
            let first = first.min(places.len().checked_sub(bits)?);
            Some(places[first..first + bits].to_vec())
        };
        Some(Self {
            shape,
            log_slots: self.log_slots,
            rows: axis(&self.rows, convolution.rows.stride, shape.rows)?,
            columns: axis(&self.columns, convolution.columns.stride, shape.columns)?,
        })
    }

    /// The slot bits and ciphertext bits, with [`Bit::Copy`] wherever no row or column sits.
    pub fn skeleton(&self) -> (Vec<Bit>, Vec<Bit>) {
        let (mut slots, mut ciphertexts) = (vec![Bit::Copy; self.log_slots.into()], Vec::new());
        for (axis, places) in [(Axis::Column, &self.columns), (Axis::Row, &self.rows)] {
            for (k, place) in places.iter().enumerate() {
                match place {
                    Some(position) => slots[usize::from(*position)] = Bit::Index(axis, k as u8),
                    None => ciphertexts.push(Bit::Index(axis, k as u8)),
                }
            }
        }
        (slots, ciphertexts)
    }
}

/// The spatial layout of each node's tensor. Tensors that meet in an elementwise node share one.
pub fn spatial_layouts(network: &Network, placement: InputPlacement) -> Vec<SpatialLayout> {
    let mut classes = UnionFind::new(network.node_count());
    for id in network.ids().filter(|&id| !matches!(network[id].op, Op::Linear { .. })) {
        for operand in network.operands(id) {
            classes.union(id.index(), operand.index());
        }
    }
    let mut by_class: Vec<Option<SpatialLayout>> = vec![None; network.node_count()];
    let mut layouts: Vec<SpatialLayout> = Vec::new();
    for id in network.ids() {
        let shape = network[id].shape;
        let layout = by_class[classes.find(id.index())].get_or_insert_with(|| {
            let Op::Linear { map, .. } = &network[id].op else {
                return SpatialLayout::fresh(shape, placement);
            };
            let dense = InputPlacement { inner: 0, phases: 0, ..placement };
            let input = &layouts[network.operands(id)[0].index()];
            input.after(map, shape).unwrap_or_else(|| SpatialLayout::fresh(shape, dense))
        });
        layouts.push(layout.clone());
    }
    layouts
}
