//! Up to three stages of the NTT in one pass over some rows, with one twiddle for all lanes.

use std::ops::Range;

use super::leaves::Leaves;
use super::stages::{forward_stages, inverse_stages, subtree};
use crate::cpu::simd::lanes::Next;

#[derive(Clone, Copy)]
pub enum Pass<F> {
    Forward {
        first: bool,
        lazy: bool,
    },
    Inverse,
    /// The last stage scales its sums by the first factor and its differences by the second, and
    /// leaves canonical words.
    LastInverse([F; 2]),
}

/// # Safety
/// Each row must hold the vectors of `range`, whose length is a multiple of `8 / R`.
#[inline(always)]
unsafe fn columns<L: Leaves, const R: usize>(
    lanes: L,
    (kind, next): (Pass<L::Factor>, Next),
    w: &[L::Factor; R],
    rows: [*mut L::Vector; R],
    range: Range<usize>,
) {
    let (width, mut column) = (8 / R, range.start);
    while column < range.end {
        let (mut x, at) =
            ([lanes.splat(0); 8], |i: usize| rows[i / width].wrapping_add(column + i % width));
        // SAFETY: the caller vouches for these columns.
        unsafe {
            each_of_eight!(I { x[I] = at(I).read_unaligned() });
        }
        match kind {
            Pass::Forward { first, lazy } => {
                each_vector!(I { x[I] = if first { lanes.begin(x[I]) } else { x[I] } });
                forward_stages(lanes, &mut x, [w; 2], (next, lazy && L::LAZY));
            }
            Pass::Inverse => inverse_stages(lanes, &mut x, [w; 2], (0, L::LAZY)),
            Pass::LastInverse([scale, twiddle]) => {
                inverse_stages(lanes, &mut x, [w; 2], (1, false));
                unroll!(I in [0, 1, 4, 5] { x[I] = if L::LAZY { lanes.tighten(x[I]) } else { x[I] } });
                each_vector!(I {
                    let (low, high) = (x[I], x[I + 4]);
                    x[I] = lanes.mul(lanes.add(low, high), scale);
                    x[I + 4] = lanes.mul(lanes.sub(high, low), twiddle);
                });
                each_of_eight!(I { x[I] = lanes.leave(x[I]) });
            }
        }
        // SAFETY: as above.
        unsafe {
            each_of_eight!(I { at(I).write_unaligned(x[I]) });
        }
        column += width;
    }
}

/// Two stages of the root, on the same stretch of each quarter. It is `late` if it lies in their
/// second halves, which the next pass multiplies.
#[inline(always)]
pub fn top_pass<L: Leaves>(
    lanes: L,
    kind: Pass<L::Factor>,
    table: &[u64],
    late: bool,
    rows: [&mut [u64]; 4],
) {
    let (words, w) = (rows[0].len(), subtree::<L, 4>(lanes, table, 1));
    assert!(words % (2 * L::WIDTH) == 0 && rows.iter().all(|row| row.len() == words));
    let (rows, all) = (rows.map(|row| row.as_mut_ptr().cast()), 0..words / L::WIDTH);
    // SAFETY: the rows' lengths have just been checked.
    unsafe {
        match late && L::READS_NEXT {
            true => columns(lanes, (kind, Next::Multiplied), &w, rows, all),
            false => columns(lanes, (kind, Next::Added), &w, rows, all),
        }
    }
}

#[inline(always)]
fn blocks<L: Leaves, const R: usize>(
    lanes: L,
    kind: Pass<L::Factor>,
    table: &[u64],
    (mut node, size): (usize, usize),
    data: &mut [u64],
) {
    let stride = size / (R * L::WIDTH);
    assert!(stride.is_multiple_of((8 << u32::from(L::READS_NEXT)) / R));
    for block in data.chunks_exact_mut(size) {
        let (w, vectors) =
            (subtree::<L, R>(lanes, table, node), block.as_mut_ptr().cast::<L::Vector>());
        let rows = std::array::from_fn(|row| vectors.wrapping_add(row * stride));
        // SAFETY: the block holds `R * stride` vectors, and `stride` has been checked.
        unsafe {
            if L::READS_NEXT && matches!(kind, Pass::Forward { .. }) {
                // The next pass adds the first half of each row and multiplies the second.
                columns(lanes, (kind, Next::Added), &w, rows, 0..stride / 2);
                columns(lanes, (kind, Next::Multiplied), &w, rows, stride / 2..stride);
            } else {
                columns(lanes, (kind, Next::Added), &w, rows, 0..stride);
            }
        }
        node = if matches!(kind, Pass::Forward { .. }) { node + 1 } else { node - 1 };
    }
}

/// One pass over each block of `size` words. The first is `node`, or has it as its mirror image.
#[inline(always)]
pub fn pass<L: Leaves>(
    lanes: L,
    kind: Pass<L::Factor>,
    table: &[u64],
    node: usize,
    (size, radix): (usize, usize),
    data: &mut [u64],
) {
    match radix {
        8 if L::RADIX == 8 => blocks::<L, 8>(lanes, kind, table, (node, size), data),
        // Apart from the next arm, so that neither loop has a branch.
        4 if L::LAZY && matches!(kind, Pass::Forward { lazy: true, .. }) => {
            blocks::<L, 4>(lanes, kind, table, (node, size), data);
        }
        4 => blocks::<L, 4>(lanes, kind, table, (node, size), data),
        _ => blocks::<L, 2>(lanes, kind, table, (node, size), data),
    }
}
