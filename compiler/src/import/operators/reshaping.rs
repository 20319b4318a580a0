//! Operators that rename or reorder axes.

use super::moves::{Move, Outputs};
use crate::import::call::{self, Call};
use crate::import::limits;
use crate::import::outcome::{Outcome, require};

pub fn dropout(call: &Call, _: &[usize]) -> Outcome<Outputs> {
    let training = call.number("training_mode", 2)?.is_some_and(|flag| flag != 0.0);
    require!(
        !training || call.number("ratio", 1)? == Some(0.0),
        "training_mode is set; export the model after calling `eval()`"
    );
    Ok(vec![Vec::new()])
}

fn reshaped_to(dims: Vec<usize>) -> Outcome<Outputs> {
    Ok(vec![vec![Move::Reshape(dims)]])
}

pub fn reshape(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let wanted = call.list("shape", 1)?.ok_or("it has no shape")?;
    require!(wanted.len() <= limits::MAX_RANK, "its shape has too many axes");
    let misfit = || format!("the shape {dims:?} cannot become {wanted:?}");
    let size = |(axis, &size): (usize, &i64)| match size {
        -1 => Some(1),
        0 if !call.flag("allowzero") => dims.get(axis).copied(),
        _ => usize::try_from(size).ok(),
    };
    let mut sizes: Vec<_> =
        wanted.iter().enumerate().map(size).collect::<Option<_>>().ok_or_else(misfit)?;
    let count = |sizes: &[usize]| sizes.iter().fold(1usize, |n, &size| n.saturating_mul(size));
    if let Some(free) = wanted.iter().position(|&size| size == -1) {
        sizes[free] = count(dims).checked_div(count(&sizes)).ok_or_else(misfit)?;
    }
    let one_free = wanted.iter().filter(|&&size| size == -1).count() <= 1;
    require!(one_free && count(&sizes) == count(dims), "{}", misfit());
    reshaped_to(sizes)
}

pub fn flatten(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let cut = match call.int("axis", 1) {
        end if end == dims.len() as i64 => dims.len(),
        axis => call::axis(axis, dims.len())?,
    };
    reshaped_to(vec![dims[..cut].iter().product(), dims[cut..].iter().product()])
}

pub fn squeeze(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let Some(axes) = call.list("axes", 1)?.filter(|axes| !axes.is_empty()) else {
        return reshaped_to(dims.iter().copied().filter(|&dim| dim != 1).collect());
    };
    let axes = call::axes(&axes, dims.len())?;
    require!(axes.iter().all(|&axis| dims[axis] == 1), "axes {axes:?} of {dims:?} are not all 1");
    reshaped_to(
        (0..dims.len()).filter(|axis| !axes.contains(axis)).map(|axis| dims[axis]).collect(),
    )
}

pub fn unsqueeze(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let axes = call.list("axes", 1)?.ok_or("it has no axes")?;
    require!(axes.len() <= limits::MAX_RANK, "it adds too many axes");
    let mut axes = call::axes(&axes, dims.len() + axes.len())?;
    axes.sort_unstable();
    let mut dims = dims.to_vec();
    axes.into_iter().for_each(|axis| dims.insert(axis, 1));
    reshaped_to(dims)
}

pub fn transpose(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let rank = dims.len();
    let order = match call.ints("perm") {
        Some(order) if order.len() == rank => call::axes(order, rank)?,
        Some(_) => return Err(format!("perm does not name each of {rank} axes")),
        None => (0..rank).rev().collect(),
    };
    Ok(vec![vec![Move::Transpose(order)]])
}

fn block_size(call: &Call, dims: &[usize]) -> Outcome<(usize, [usize; 4])> {
    let size = usize::try_from(call.int("blocksize", 0)).unwrap_or(0);
    require!((1..=limits::MAX_ENCRYPTED).contains(&size), "its blocksize is not a size");
    Ok((size, dims.try_into().map_err(|_| format!("its input {dims:?} does not have 4 axes"))?))
}

/// Whether the channels are the slowest part of a block's index, and not the fastest.
fn is_channel_major(call: &Call) -> Outcome<bool> {
    match call.text("mode").as_deref() {
        None | Some("DCR") => Ok(false),
        Some("CRD") => Ok(true),
        Some(other) => Err(format!("mode is {other:?}")),
    }
}

fn shuffled(parts: [usize; 6], order: [usize; 6], dims: [usize; 4]) -> Outcome<Outputs> {
    let (parts, dims) = (Move::Reshape(parts.into()), Move::Reshape(dims.into()));
    Ok(vec![vec![parts, Move::Transpose(order.into()), dims]])
}

pub fn depth_to_space(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let (size, [batch, depth, rows, columns]) = block_size(call, dims)?;
    require!(depth.is_multiple_of(size * size), "its blocks do not divide {depth} channels");
    let channels = depth / (size * size);
    let (parts, order) = match is_channel_major(call)? {
        true => ([batch, channels, size, size, rows, columns], [0, 1, 4, 2, 5, 3]),
        false => ([batch, size, size, channels, rows, columns], [0, 3, 4, 1, 5, 2]),
    };
    shuffled(parts, order, [batch, channels, rows * size, columns * size])
}

pub fn space_to_depth(call: &Call, dims: &[usize]) -> Outcome<Outputs> {
    let (size, [batch, channels, height, width]) = block_size(call, dims)?;
    require!(height % size + width % size == 0, "its blocks do not divide {height}x{width} pixels");
    let (rows, columns) = (height / size, width / size);
    let order = if is_channel_major(call)? { [0, 1, 3, 5, 2, 4] } else { [0, 3, 5, 1, 2, 4] };
    let depth = channels.saturating_mul(size * size);
    shuffled([batch, channels, rows, size, columns, size], order, [batch, depth, rows, columns])
}
