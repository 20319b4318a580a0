//! Shapes, layouts, views and windows. The caps here keep later index arithmetic from overflowing.

use hyphen_kernels::{PRIME_BITS, Ring};

use super::Problem;
use crate::tensor::{Axis, Bit, Broadcast, Layout, Locator, Segments, Shape, View};
use crate::weights::Window;

/// The most elements in one tensor.
pub(super) const MAX_VOLUME: usize = 1 << 26;
const MAX_AXIS: usize = 1 << Locator::AXIS_BITS;
const MAX_CIPHERTEXT_BITS: usize = 16;
const MAX_RANK: usize = 16;

fn volume(sizes: &[usize]) -> Option<usize> {
    let product = sizes.iter().try_fold(1usize, |product, &size| product.checked_mul(size));
    product.filter(|product| (1..=MAX_VOLUME).contains(product))
}

pub(super) fn shape(shape: Shape) -> Result<(), Problem> {
    let sizes = shape.sizes();
    ensure!(
        sizes.iter().all(|&size| size <= MAX_AXIS) && volume(&sizes).is_some(),
        "the shape {shape} is empty, or beyond {MAX_AXIS} along an axis or {MAX_VOLUME} in all"
    );
    Ok(())
}

/// Each bit of each coordinate must sit in exactly one place.
pub(super) fn layout(layout: &Layout, rings: &[Ring]) -> Result<(), Problem> {
    shape(layout.shape)?;
    ensure!(
        rings.iter().any(|ring| ring.params.log_n == layout.log_n()),
        "a layout has {} slot bits, which no ring has",
        layout.slot_bits.len()
    );
    let outer = &layout.ciphertext_bits;
    ensure!(
        outer.len() <= MAX_CIPHERTEXT_BITS,
        "a layout spans more than 2^{MAX_CIPHERTEXT_BITS} ciphertexts"
    );
    ensure!(
        outer.iter().all(|bit| matches!(bit, Bit::Index(..))),
        "a layout's ciphertext index holds something other than coordinates"
    );
    ensure!(
        layout.of_one_sample().with_samples(layout.sample_bits()) == *layout,
        "a layout's samples do not lie in one run of bits"
    );
    let mut placed = [0usize; 3];
    for &bit in layout.slot_bits.iter().chain(outer) {
        let Bit::Index(axis, k) = bit else { continue };
        ensure!(k < Locator::AXIS_BITS, "a layout places bit {k} of the {axis:?} axis");
        let seen = &mut placed[axis as usize];
        ensure!(*seen >> k & 1 == 0, "a layout places bit {k} of the {axis:?} axis twice");
        *seen |= 1 << k;
    }
    for (axis, size) in Axis::ALL.into_iter().zip(layout.shape.sizes()) {
        let missing = (size.next_power_of_two() - 1) & !placed[axis as usize];
        let k = missing.trailing_zeros();
        ensure!(missing == 0, "a layout has no place for bit {k} of the {axis:?} axis");
    }
    segments(layout.segments, layout.shape)
}

fn segments(Segments { bits, channel_bits }: Segments, shape: Shape) -> Result<(), Problem> {
    ensure!(
        u32::from(bits) <= shape.rows.next_power_of_two().ilog2()
            && u32::from(channel_bits) <= shape.channels.trailing_zeros(),
        "2^{bits} segments over 2^{channel_bits} channels do not divide the shape {shape}"
    );
    Ok(())
}

/// The view must stay inside a flat tensor of `elements`.
pub(super) fn view(view: &View, elements: usize) -> Result<(), Problem> {
    let rank = view.dims.len();
    ensure!(rank <= MAX_RANK, "a view has {rank} dimensions, of at most {MAX_RANK}");
    ensure!(rank == view.strides.len(), "a view lacks a stride for each dimension");
    ensure!(volume(&view.dims).is_some(), "the dimensions {:?} are empty or too large", view.dims);
    let mut reaches = view.dims.iter().zip(&view.strides);
    let last = reaches
        .try_fold(0usize, |last, (dim, &stride)| last.checked_add((dim - 1).checked_mul(stride)?));
    ensure!(last.is_some_and(|last| last < elements), "a view reads past {elements} elements");
    Ok(())
}

pub(super) fn window(window: Window) -> Result<(), Problem> {
    let Window { size, stride, dilation, padding } = window;
    let small = [size, stride, dilation, padding.unsigned_abs()].iter().all(|&n| n <= MAX_AXIS);
    ensure!(small && size > 0 && dilation > 0, "{window:?} is empty or too large");
    Ok(())
}

pub(super) fn broadcast(constant: &Broadcast, onto: Shape) -> Result<(), Problem> {
    let mut sizes = constant.shape.sizes().into_iter().zip(onto.sizes());
    ensure!(
        sizes.all(|(own, other)| own == 1 || own == other),
        "a constant of shape {} does not broadcast to {onto}",
        constant.shape
    );
    values("values", &constant.values, constant.shape.volume())
}

/// There must be `expected` values, all finite.
pub(super) fn values(what: &str, values: &[f32], expected: usize) -> Result<(), Problem> {
    ensure!(values.len() == expected, "it has {} {what} in place of {expected}", values.len());
    ensure!(values.iter().all(|value| value.is_finite()), "one of its {what} is not finite");
    Ok(())
}

/// Slots of up to 2 in magnitude, and their sign, must fit in the modulus.
pub(super) fn room(scale: u8, level: u8) -> Result<(), Problem> {
    let bits = u32::from(PRIME_BITS) * (u32::from(level) + 1);
    ensure!(
        u32::from(scale) + 2 <= bits,
        "a scale of 2^{scale} leaves no room in the {bits}-bit modulus of level {level}"
    );
    Ok(())
}
