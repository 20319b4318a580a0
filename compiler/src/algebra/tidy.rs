//! One spelling for each map, so that equal things compare equal and cost the same.

use hyphen_plans::tensor::{Broadcast, Shape};
use hyphen_plans::weights::{Convolution, Window};

use super::windows::gcd;

/// The same convolution with as many groups, and as few gains and stored taps, as it can have.
pub fn convolution(mut conv: Convolution, from: Shape, to: Shape) -> Convolution {
    conv.rows = window(conv.rows, to.rows);
    conv.columns = window(conv.columns, to.columns);
    for gains in [&mut conv.row_gains, &mut conv.column_gains] {
        if let Some(&gain) = gains.first().filter(|&first| gains.iter().all(|gain| gain == first)) {
            conv.weights.iter_mut().for_each(|x| *x *= gain);
            gains.clear();
        }
    }
    let length = conv.kernel_len();
    if conv.weights.chunks(length).all(|kernel| kernel.iter().all(|&x| x == kernel[0])) {
        conv.weights = conv.weights.iter().step_by(length).copied().collect();
        conv.pooled = conv.rows.size * conv.columns.size > 1;
    }
    regroup(conv, from, to)
}

fn window(window: Window, outputs: usize) -> Window {
    let stride = if outputs == 1 { 1 } else { window.stride };
    Window { stride, dilation: if window.size == 1 { 1 } else { window.dilation }, ..window }
}

fn regroup(conv: Convolution, from: Shape, to: Shape) -> Convolution {
    let (width, height) = (from.channels / conv.groups, to.channels / conv.groups);
    let row_length = width * conv.kernel_len();
    // The part of an output's row that stays when each group is cut into `parts`.
    let block = |output: usize, parts: usize| {
        let part = output % height / (height / parts);
        part * row_length / parts..(part + 1) * row_length / parts
    };
    let rows = || conv.weights.chunks(row_length).enumerate();
    let splits = |&parts: &usize| {
        rows().all(|(output, row)| {
            let block = block(output, parts);
            row[..block.start].iter().chain(&row[block.end..]).all(|&x| x == 0.0)
        })
    };
    let most = gcd(width, height);
    match (2..=most).rev().filter(|&parts| most.is_multiple_of(parts)).find(splits) {
        Some(parts) => {
            let weights = rows().flat_map(|(output, row)| &row[block(output, parts)]).copied();
            Convolution { weights: weights.collect(), groups: conv.groups * parts, ..conv }
        }
        None => conv,
    }
}

/// The same bias without the axes along which it repeats, or `None` if it is zero.
pub fn bias(mut bias: Broadcast) -> Option<Broadcast> {
    let Shape { rows, columns, .. } = bias.shape;
    if bias.values.chunks(columns).all(|line| line.iter().all(|&x| x == line[0])) {
        bias.values = bias.values.iter().step_by(columns).copied().collect();
        bias.shape.columns = 1;
    }
    let columns = bias.shape.columns;
    let planes = || bias.values.chunks(rows * columns);
    if planes().all(|plane| plane.chunks(columns).all(|line| line == &plane[..columns])) {
        bias.values = planes().flat_map(|plane| &plane[..columns]).copied().collect();
        bias.shape.rows = 1;
    }
    bias.values.iter().any(|&x| x != 0.0).then_some(bias)
}
