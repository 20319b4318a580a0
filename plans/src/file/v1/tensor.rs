//! Shapes and layouts.

use crate::tensor;

crate::frozen! {
    struct Shape for tensor::Shape { channels: usize, rows: usize, columns: usize }

    struct Broadcast for tensor::Broadcast { shape: Shape, values: Vec<f32> }

    struct View for tensor::View { dims: Vec<usize>, strides: Vec<usize> }

    enum Axis for tensor::Axis { Channel, Row, Column }

    enum Bit for tensor::Bit { Index(axis: Axis, bit: u8), Copy, Empty, Partial }

    struct Segments for tensor::Segments { bits: u8, channel_bits: u8 }

    struct Layout for tensor::Layout {
        shape: Shape,
        slot_bits: Vec<Bit>,
        ciphertext_bits: Vec<Bit>,
        segments: Segments,
    }
}
