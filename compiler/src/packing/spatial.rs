//! Where rows and columns sit in the slot index. A stride leaves them in place and opens a gap,
//! which upsampling fills again.

use hyphen_plans::tensor::{Axis, Bit, SampleBits, Shape};
use hyphen_plans::weights::LinearMap;
use petgraph::unionfind::UnionFind;

use super::lane::Lane;
use crate::algebra::doublings;
use crate::ir::{Network, Op};

/// No ciphertext has the slots for more doublings of an axis.
const MOST_HEADROOM: i32 = 15;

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
    /// Low bits of the row and of the column that pick a ciphertext. Early strides then open no
    /// gap, and a tile of pixels shares its rotations.
    pub phases: [u8; 2],
    /// log2 of the most row segments that a tensor is cut into.
    pub segments: u8,
    /// Every other bit is counted as if these were not there.
    pub samples: SampleBits,
}

/// For the rows and for the columns, the doublings that later layers need room for.
type Headroom = [u8; 2];

/// For each bit of the row and of the column, its place in one sample's slot index or in the
/// ciphertext index.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SpatialLayout {
    pub shape: Shape,
    log_slots: u8,
    rows: Lane,
    columns: Lane,
}

impl SpatialLayout {
    fn fresh(shape: Shape, placement: InputPlacement, headroom: Headroom) -> Self {
        let (mut next, log_slots) =
            (placement.inner, placement.log_slots - placement.samples.count);
        let mut axis = |size: usize, phases: u8, headroom: u8| {
            let place = |bit| {
                (bit >= phases && next < log_slots).then(|| {
                    next += 1;
                    next - 1
                })
            };
            Lane::new((0..headroom + bits_for(size)).map(place).collect(), headroom)
        };
        let columns = axis(shape.columns, placement.phases[1], headroom[1]);
        let rows = axis(shape.rows, placement.phases[0], headroom[0]);
        Self { shape, log_slots, rows, columns }
    }

    /// The layout that keeps each output beside what it reads, if this one has the bits for it.
    fn after(&self, map: &LinearMap, shape: Shape, headroom: Headroom) -> Option<Self> {
        let bits = [shape.rows, shape.columns].map(|size| usize::from(bits_for(size)));
        let (rows, columns) = match map {
            LinearMap::Convolution(map) => (
                self.rows.after_stride(map.rows.stride, bits[0])?,
                self.columns.after_stride(map.columns.stride, bits[1])?,
            ),
            LinearMap::Stencil(map) if self.shape.plane() > 1 => {
                let top = self.rows.places.iter().chain(&self.columns.places).flatten().max();
                let mut free = top.map_or(0, |top| top + 1)..self.log_slots;
                let [down, across] = headroom.map(usize::from);
                (
                    self.rows.after_table(&map.rows, bits[0], down, || free.next()),
                    self.columns.after_table(&map.columns, bits[1], across, || free.next()),
                )
            }
            _ => return None,
        };
        Some(Self { shape, log_slots: self.log_slots, rows, columns })
    }

    /// The slot bits and ciphertext bits, with [`Bit::Copy`] wherever no row or column sits.
    pub fn skeleton(&self) -> (Vec<Bit>, Vec<Bit>) {
        let (mut slots, mut ciphertexts) = (vec![Bit::Copy; self.log_slots.into()], Vec::new());
        for (axis, lane) in [(Axis::Column, &self.columns), (Axis::Row, &self.rows)] {
            for (k, place) in lane.bits().enumerate() {
                match place {
                    Some(position) => slots[usize::from(position)] = Bit::Index(axis, k as u8),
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
    for (id, headroom) in network.ids().zip(headrooms(network)) {
        let shape = network[id].shape;
        let layout = by_class[classes.find(id.index())].get_or_insert_with(|| {
            let Op::Linear { map, .. } = &network[id].op else {
                return SpatialLayout::fresh(shape, placement, headroom);
            };
            let dense = InputPlacement { inner: 0, phases: [0; 2], ..placement };
            let input = &layouts[network.operands(id)[0].index()];
            let kept = input.after(map, shape, headroom);
            kept.unwrap_or_else(|| SpatialLayout::fresh(shape, dense, headroom))
        });
        layouts.push(layout.clone());
    }
    layouts
}

/// For each node, how many times later layers double its rows and columns, net of their strides.
fn headrooms(network: &Network) -> Vec<Headroom> {
    let mut headrooms = vec![[0; 2]; network.node_count()];
    for id in network.ids().rev().filter(|&id| id != network.input()) {
        let (from, to) = (network.operand_shape(id), network[id].shape);
        let growth = match &network[id].op {
            _ if from.plane() == 1 || to.plane() == 1 => continue,
            Op::Linear { map: LinearMap::Sparse(_), .. } => continue,
            Op::Linear { map: LinearMap::Convolution(map), .. } => {
                [map.rows, map.columns].map(|window| -(window.stride.max(1).ilog2() as i32))
            }
            _ => [doublings(from.rows, to.rows), doublings(from.columns, to.columns)],
        };
        let own = headrooms[id.index()];
        for operand in network.operands(id) {
            for (axis, room) in headrooms[operand.index()].iter_mut().enumerate() {
                *room = (i32::from(own[axis]) + growth[axis]).clamp((*room).into(), MOST_HEADROOM)
                    as u8;
            }
        }
    }
    headrooms
}
